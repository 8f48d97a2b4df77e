// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/burst_reader.h"
#include "link/rx/count/burst_counter.h"
#include "link/rx/interference/interference_remover.h"

namespace gr::slm {

/*!
 * Takes a stream through the preamble_detector, the synchronizer and the burst_reader.
 *
 * The search for preambles goes on during a payload. Headers and payload symbols are read in the
 * order in which their last samples arrive, so the result does not depend on how the stream is cut.
 */
class burst_scheduler
{
public:
    //! It can be rewound by up to `most_rewound` samples.
    burst_scheduler(const waveform::sptr& wave, int most_rewound);

    //! Takes at most sample_history::most_appended samples.
    void append(const gr_complex* samples, size_t count, const receiver::handler& deliver);
    //! Forgets the samples from `place` on, and any burst that it was reading.
    void rewind(int64_t place);

    const sample_history& samples() const { return d_samples; }
    reading_progress progress() const;
    const receiver_counters& counters() const { return d_counter.counters(); }
    void tell_indices(std::vector<int> indices) { d_reader.tell_indices(std::move(indices)); }

private:
    void read_header(const preamble_trigger& trigger);
    void read_payload(int64_t until, const receiver::handler& deliver);

    const int d_fft_len;
    const int d_symbol_len;
    const int d_preamble_len;
    const int d_header_len;
    //! From a trigger's flip to the end of the header, with room for a trigger that came early. The
    //! shortest burst is longer still.
    const int d_header_reach;
    sample_history d_samples;
    preamble_detector d_detector;
    synchronizer d_synchronizer;
    burst_reader d_reader;
    burst_counter d_counter;
    std::deque<preamble_trigger> d_triggers;
    //! Triggers before this place belong to a header that has been read.
    int64_t d_headers_to = std::numeric_limits<int64_t>::min();
    int64_t d_delivered_to = -1;
    int64_t d_intact_to = 0;
};

} // namespace gr::slm
