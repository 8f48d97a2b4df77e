// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reducer/fft_cache.h"
#include "reducer/point_planes.h"

#include <optional>
#include <utility>

namespace gr::slm {

struct band_pulse {
    static constexpr int max_reach = 2048;

    pulse shape;
    //! Shorter and faster, for small corrections. It fills less of the bands.
    pulse brief;
    //! The share of the sample rate that its spectrum fills.
    float bandwidth;
};

/*!
 * Designs the pulse that cancels peaks. The error is a sum of such pulses, so it has their
 * spectrum.
 *
 * That spectrum follows the signal's, so a weak carrier takes less error than a strong one, and it
 * is zero outside the bands. A Kaiser window makes the pulse short, which widens its bands, so they
 * are narrowed beforehand: by as little as keeps the error well under what already lies outside.
 *
 * `budget` is the error's power over the signal's. There is no pulse if the bands are too narrow
 * for the signal's length, as those of a tone are.
 */
std::optional<band_pulse>
pulse_for_signal(const gr_complex* samples, int count, double budget, fft_cache& ffts);

//! Likewise, for bands whose edges are given in cycles a sample.
std::optional<band_pulse> pulse_for_bands(const std::vector<std::pair<double, double>>& bands,
                                          double budget,
                                          fft_cache& ffts);

} // namespace gr::slm
