// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/downstream.h"

#include <gnuradio/slm/ofdm_rx.h>
#include <gnuradio/slm/radio_feed.h>

#include <chrono>
#include <optional>

namespace gr::slm {

/*!
 * Decides when the transmitter block follows a burst with zeros, so that the last packet before a
 * pause gets through a simulated channel.
 *
 * The transmitter writes nothing between bursts, and a filter keeps the end of a burst until more
 * samples come. The simpler cures each do harm. Zeros after every burst would cost air time, and
 * lower the power that a display or a recording shows. Zeros after every pause would reach a radio
 * as a burst of their own, and make a recording depend on the computer's timing.
 *
 * So the zeros come only where both of these hold, and the output is otherwise just the bursts:
 * - Other blocks lie between the transmitter and an ofdm_rx of the same flowgraph, and no radio
 * feed does, as that pads its bursts itself. The user's gap is too short to serve.
 * - The packets have paused, or their source has ended.
 */
class filter_flush
{
public:
    //! Ten packets a second or more get no zeros, which would spoil a spectrum display.
    static constexpr std::chrono::milliseconds least_pause{120};

    filter_flush(const waveform& wave, int interpolation)
        : d_length(interpolation * wave.symbol_len() * (longest_filter / wave.symbol_len() + 1))
    {
    }

    //! How many zeros to write: whole symbol periods, so that displays stay in step.
    long length() const { return d_length; }

    void examine_flowgraph(const block& transmitter)
    {
        d_has_filters = false;
        for (const block_sptr& reader : readers_of(transmitter)) {
            d_has_filters |= !std::dynamic_pointer_cast<radio_feed>(reader) &&
                             find_after<ofdm_rx, radio_feed>(*reader);
        }
    }

    void start_burst(int gap)
    {
        d_is_needed = d_has_filters && gap < d_length;
        // After a pause another is likely, so this burst gets its zeros at once.
        d_follows_a_pause = has_paused();
    }

    void note_output() { d_last_output = clock::now(); }

    bool is_due() const { return d_is_needed && (d_follows_a_pause || has_paused()); }

    //! Returns whether to write the zeros now, which then counts as done.
    bool take(bool source_has_ended)
    {
        const bool is_now = is_due() || (d_is_needed && source_has_ended);
        d_is_needed &= !is_now;
        return is_now;
    }

private:
    using clock = std::chrono::steady_clock;

    //! Longer than the filters of a simulated channel are likely to be, in samples of the waveform.
    static constexpr int longest_filter = 1024;

    bool has_paused() const
    {
        return d_last_output && clock::now() >= *d_last_output + least_pause;
    }

    const long d_length;
    bool d_has_filters = false;
    bool d_is_needed = false;
    bool d_follows_a_pause = false;
    std::optional<clock::time_point> d_last_output;
};

} // namespace gr::slm
