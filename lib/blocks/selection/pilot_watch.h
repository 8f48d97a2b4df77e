// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/complex_math.h"

#include <gnuradio/slm/carrier_layout.h>

namespace gr::slm {

/*!
 * Notices that the pilots received are not the layout's.
 *
 * Pilots of the wrong polarity fit perfectly under a common phase of half a turn, so they show only
 * as jumps of that phase. Pilots of another pattern, or on other carriers, do not fit at all.
 */
class pilot_watch
{
public:
    static constexpr const char* warning =
        "the pilots received are not the layout's, or drown in noise; give the SLM Carrier Layout "
        "the Carrier Allocator's pilots (GNU Radio's example flowgraphs have a kind of their own), "
        "and check Symbols Skipped and that both ends have one codebook";

    explicit pilot_watch(carrier_layout::sptr layout) : d_layout(std::move(layout)) {}

    /*!
     * Takes a restored symbol, and how far its common phase is from what was expected. Returns true
     * once, when it has seen enough.
     */
    bool is_alarmed_by(const gr_complex* symbol, size_t number, float jump)
    {
        if (d_has_spoken) {
            return false;
        }
        const float turn = std::cos(jump);
        d_flips += turn < -0.7F ? 1 : 0;
        d_swerves += std::abs(turn) <= 0.7F ? 1 : 0;
        d_misfits += fits(symbol, number) ? 0 : 1;
        if (++d_seen < round) {
            return false;
        }
        // A phase that wanders freely swerves more often than it flips.
        d_has_spoken = (d_flips > round / 8 && d_flips > 2 * d_swerves) || d_misfits > round / 3;
        d_seen = d_flips = d_swerves = d_misfits = 0;
        return d_has_spoken;
    }

private:
    bool fits(const gr_complex* symbol, size_t number) const
    {
        const gr_complex* sent = d_layout->known_symbols(number).data();
        gr_complex match;
        float received_energy = 0;
        float sent_energy = 0;
        for (const int bin : d_layout->known_bins()) {
            match += symbol[bin] * std::conj(*sent);
            received_energy += power(symbol[bin]);
            sent_energy += power(*sent++);
        }
        return !(power(match) < 0.6F * received_energy * sent_energy);
    }

    static constexpr int round = 96;

    carrier_layout::sptr d_layout;
    int d_seen = 0;
    int d_flips = 0;
    int d_swerves = 0;
    int d_misfits = 0;
    bool d_has_spoken = false;
};

} // namespace gr::slm
