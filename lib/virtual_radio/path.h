// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/resampler.h"
#include "virtual_radio/air.h"

#include <gnuradio/blocks/rotator.h>

#include <random>
#include <vector>

namespace gr::slm::virtual_radio {

/*!
 * Brings one transmitter's signal to a receiver's rate and frequency, and adds it to the others.
 *
 * A burst begins at the sample that its time gives. From there on it has no gaps: the receiver
 * waits for a transmitter that is late.
 */
class path
{
public:
    //! What the receiver wants next.
    struct request {
        tuning tuned;
        clock::time_point begins; //!< the time of the first sample of the sum
        size_t count;
        clock::time_point oldest; //!< of the emissions that its driver's queue could have kept
        double drop;              //!< the share of bursts to lose
    };
    //! In rising order of weight: the greatest of all paths' is the receiver's.
    enum class outcome { complete, waiting, overflow };

    path(air& medium, size_t ring);

    //! May lengthen `sum`, even beyond the samples that are wanted.
    outcome add_to(std::vector<sample>& sum, const request& wanted);
    //! The first `count` samples have been taken off the sum.
    void advance(size_t count);
    //! The sum has been emptied, and the emissions so far passed over.
    void restart();

    //! Whether the sum has a part of a burst from this transmitter, or waits for one.
    bool is_active() const { return d_in_burst || d_position > 0; }
    bool is_in_real_time_burst() const { return d_in_burst && d_keeps_time; }

private:
    bool is_heard(const emission& next, const request& wanted);
    void tune(const emission& next, const tuning& tuned);
    void pass(const emission& next);
    bool mix(const emission& next, std::vector<sample>& sum);

    air& d_air;
    size_t d_ring;
    std::mt19937 d_random;
    std::optional<bool> d_is_dropped; // of the transmitter's present burst
    std::optional<clock::time_point> d_announced;
    bool d_in_burst = false;
    bool d_keeps_time = false;
    ptrdiff_t d_position = -1; // of its next sample in the sum; negative once that has passed

    std::array<double, 6> d_settings{}; // those that the next four were set for
    std::optional<resampler> d_resampler, d_empty_resampler;
    gr::blocks::rotator d_to_overlap, d_to_baseband;
    std::vector<sample> d_sent, d_heard;
};

} // namespace gr::slm::virtual_radio
