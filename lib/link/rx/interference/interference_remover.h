// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/interference/notch_filter.h"
#include "link/rx/interference/tone_canceller.h"
#include "link/rx/sync/sample_history.h"

namespace gr::slm {

//! How far the receiver has come, in places of the stream.
struct reading_progress {
    //! The ends of the last burst that was delivered, and of the last intact one.
    int64_t delivered_to;
    int64_t intact_to;
    //! If a burst is being read, the last place from which it could be read again.
    std::optional<int64_t> open_burst;
};

/*!
 * The receiver's first stage: decides when to look for interference, and takes what it finds out of
 * the stream.
 *
 * Steady tones go to the tone_canceller, which leaves the signal whole. Interference that is still
 * there at the next search, and is modulated, goes to the notch_filter instead. Either may have
 * hidden a preamble before it was found, so the latest samples are handed back, to be cleaned and
 * read again.
 */
class interference_remover
{
public:
    explicit interference_remover(const waveform& wave);

    //! `examine` is due after each block of this length.
    int block_len() const { return d_finder.block_len(); }
    //! The most samples that `examine` hands back.
    int reach() const { return d_reach; }

    //! Takes at most sample_history::most_appended samples from `place` on, and returns them
    //! without the interference. The result is valid until the next call.
    const gr_complex* clean(const gr_complex* samples, size_t count, int64_t place);

    //! Looks for interference in what `clean` gave. Returns the latest samples that are to be read
    //! again.
    std::vector<gr_complex> examine(const sample_history& cleaned,
                                    const reading_progress& progress);

private:
    bool is_worth_a_search(int64_t end, const reading_progress& progress) const;
    std::vector<gr_complex> fit_tones(const sample_history& cleaned,
                                      const reading_progress& progress);
    //! Starts, changes or ends the notch. Nothing if it stays as it is.
    std::optional<std::vector<gr_complex>> update_notch(const sample_history& cleaned,
                                                        const reading_progress& progress);
    //! The last `d_reach` samples as they came.
    const gr_complex* latest_raw(const sample_history& cleaned) const;
    std::vector<gr_complex> hand_back(const sample_history& cleaned, int64_t from);

    tone_finder d_finder;
    tone_canceller d_canceller;
    interference_meter d_meter;
    notch_filter d_notch;
    //! The last search saw interference, or wants a change that must wait for a burst to end.
    bool d_must_look_again = false;
    uint64_t d_searches = 0;
    //! Where the notch's interference was last measured.
    int64_t d_interference_at = 0;
    const int d_reach;
    //! The samples as they came. They are kept only up to `d_cleans_until`, while they may differ.
    sample_history d_raw;
    int64_t d_cleans_until = 0;
    std::vector<gr_complex> d_cleaned;
};

} // namespace gr::slm
