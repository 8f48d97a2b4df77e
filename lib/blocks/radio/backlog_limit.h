// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/downstream.h"

#include <algorithm>
#include <chrono>

namespace gr::slm {

/*!
 * Keeps the samples that wait in a continuous feed's output buffer to a time, whatever the rate.
 *
 * GNU Radio sizes that buffer in samples. It lasts 8 ms at 8 MS/s, but would delay each packet by
 * 1.4 s at a sound card's rate.
 */
class backlog_limit
{
public:
    //! Finds out how many samples the next blocks need at once.
    void examine_flowgraph(const block& feed)
    {
        d_least = 1;
        for (const block_sptr& reader : readers_of(feed)) {
            const int outputs = reader->output_multiple();
            const int inputs =
                reader->fixed_rate() ? reader->fixed_rate_noutput_to_ninput(outputs) : outputs;
            d_least = std::max(d_least, 2L * inputs);
        }
        d_last_room = clock::now();
    }

    //! How many more samples may be written, if so many are `waiting`.
    long room(long waiting, double rate)
    {
        const long limit = std::max(d_least, static_cast<long>(most_seconds * rate));
        // A block that takes nothing for this long may be waiting for more than it has said.
        if (waiting < limit || clock::now() > d_last_room + longest_stall) {
            d_last_room = clock::now();
            return waiting < limit ? limit - waiting : limit;
        }
        return 0;
    }

private:
    using clock = std::chrono::steady_clock;

    //! Several of a sound card's periods, which last about 10 ms.
    static constexpr double most_seconds = 0.06;
    static constexpr std::chrono::milliseconds longest_stall{250};

    long d_least = 1;
    clock::time_point d_last_room;
};

} // namespace gr::slm
