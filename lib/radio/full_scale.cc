// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"

#include <gnuradio/slm/rate_converter.h>

#include <algorithm>

namespace gr::slm {
namespace {

// -33 dB: a little more than evm_db = "auto" leaves to the limiter. A transmitter that interpolates
// less than the radio needs cannot cut those peaks itself.
constexpr double most_cut_share = 5e-4;
constexpr double clearance = 1 - 1e-6;

} // namespace

void hold_to_full_scale(std::vector<gr_complex>& burst)
{
    if (std::all_of(burst.begin(), burst.end(), [](gr_complex x) { return power(x) <= 1; })) {
        return;
    }
    double peak = 1;
    double energy = 0;
    double cut = 0;
    for (gr_complex& value : burst) {
        value = is_finite(value) ? value : 0;
        const double own =
            double{value.real()} * value.real() + double{value.imag()} * value.imag();
        energy += own;
        if (own > 1) {
            peak = std::max(peak, own);
            cut += std::pow(std::sqrt(own) - 1, 2);
        }
    }
    const bool cuts = cut <= most_cut_share * energy;
    const double scale = clearance / std::sqrt(peak);
    for (gr_complex& value : burst) {
        if (!cuts) {
            value = gr_complex(gr_complexd(value) * scale);
        } else if (power(value) > clearance) {
            value *= static_cast<float>(clearance) / std::abs(value);
        }
    }
}

} // namespace gr::slm
