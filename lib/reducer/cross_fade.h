// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reducer/stretch_cutter.h"

#include <cmath>

namespace gr::slm {

/*!
 * Joins stretches that overlap.
 *
 * Pulses end abruptly at the ends of a stretch, which would be a click outside the bands. A
 * raised-cosine fade hides both ends. It makes no peak, as a weighted mean of two signals under a
 * ceiling is under it too.
 */
class cross_fade
{
public:
    //! Fades the stretch in from the one before, and keeps its own overlap for the next.
    void join(const stretch& part)
    {
        for (int n = 0; n < part.length && d_done < d_ending.size(); ++n, ++d_done) {
            const double angle =
                M_PI * (static_cast<double>(d_done) + 0.5) / static_cast<double>(d_ending.size());
            const auto earlier_share = static_cast<float>((1 + std::cos(angle)) / 2);
            part.samples[n] += earlier_share * (d_ending[d_done] - part.samples[n]);
        }
        if (part.overlap > 0) {
            d_ending.assign(part.samples + part.length - part.overlap, part.samples + part.length);
            d_done = 0;
        }
    }

private:
    std::vector<gr_complex> d_ending;
    size_t d_done = 0;
};

} // namespace gr::slm
