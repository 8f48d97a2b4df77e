// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/resampler.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::slm {
namespace {

// Rounding time to 1/1024 of a period of the band leaves an error below -60 dB.
constexpr double phases_per_period = 1024;
constexpr double kaiser_beta = 6;
constexpr size_t vector_len = 4;

//! Not from VOLK: volk_32fc_32f_dot_prod_32fc in 2.5 crashes on unaligned input.
resampler::sample dot_product(const resampler::sample* input, const float* taps, size_t length)
{
    using floats = float __attribute__((vector_size(4 * sizeof(float))));
    const auto product = [&](size_t n) {
        floats values, weights;
        std::memcpy(&values, input + n, sizeof(values));
        std::memcpy(&weights, taps + 2 * n, sizeof(weights));
        return values * weights;
    };
    floats first{}, second{};
    for (size_t n = 0; n < length; n += vector_len) {
        first += product(n);
        second += product(n + 2);
    }
    const floats sum = first + second;
    return {sum[0] + sum[2], sum[1] + sum[3]};
}

double windowed_sinc(double periods, double span)
{
    const double edge = 2 * periods / span;
    if (std::abs(edge) >= 1) {
        return 0;
    }
    static const double peak = std::cyl_bessel_i(0, kaiser_beta);
    const double window = std::cyl_bessel_i(0, kaiser_beta * std::sqrt(1 - edge * edge)) / peak;
    return periods == 0 ? 1 : window * std::sin(M_PI * periods) / (M_PI * periods);
}

} // namespace

resampler::resampler(double step, double band, int span)
    : d_step(step),
      d_length(vector_len * static_cast<size_t>(std::ceil(span / band / vector_len - 0.01))),
      d_phases(static_cast<long>(std::ceil(phases_per_period * band))),
      d_history(d_length / 2 - 1)
{
    const double centre = d_history.size();
    d_taps.reserve((d_phases + 1) * 2 * d_length);
    for (long phase = 0; phase <= d_phases; ++phase) {
        for (size_t n = 0; n < d_length; ++n) {
            const double time = n - centre - static_cast<double>(phase) / d_phases;
            d_taps.insert(d_taps.end(), 2, band * windowed_sinc(time * band, span));
        }
    }
}

void resampler::process(const sample* input, size_t count, std::vector<sample>& output)
{
    d_history.insert(d_history.end(), input, input + count);
    const double end = static_cast<double>(d_history.size()) - d_length + 1;
    for (; d_position < end; d_position += d_step) {
        const auto first = static_cast<long>(d_position);
        const long phase = (static_cast<long>((d_position - first) * 2 * d_phases) + 1) / 2;
        output.push_back(dot_product(&d_history[first], &d_taps[phase * 2 * d_length], d_length));
    }
    const size_t used = std::min(static_cast<size_t>(d_position), d_history.size());
    d_history.erase(d_history.begin(), d_history.begin() + used);
    d_position -= used;
}

} // namespace gr::slm
