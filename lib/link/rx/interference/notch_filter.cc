// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/interference/notch_filter.h"

#include "common/complex_math.h"
#include "common/wide_loops.h"

#include <algorithm>

namespace gr::slm {
namespace {

constexpr int bins = interference_meter::bins;
// Each notch is widened by the filter's own resolution, bins / taps, either way.
constexpr int widening = bins / notch_filter::taps;
// An FM signal shows only a part of its swing in each measurement, so earlier ones are kept. They
// fade by 10 dB in each design, or one that hops would fill the band with notches.
constexpr double kept_share = 0.1;
// What is left may be 10 dB under a signal at the floor.
constexpr double most_left = 0.1;

} // namespace

notch_filter::notch_filter()
    : d_forward(bins, fft_plan::direction::forward),
      d_inverse(bins, fft_plan::direction::inverse),
      d_notched(bins),
      d_gains(bins, 1)
{
}

bool notch_filter::suppresses(const interference& found, int signal_bins) const
{
    double left = 0;
    for (int bin = 0; bin < bins; ++bin) {
        left += std::max(found.powers[bin] * d_gains[bin] - found.floor, 0.0);
    }
    return left < most_left * found.floor * signal_bins;
}

void notch_filter::design(const interference& found)
{
    for (int bin = 0; bin < bins; ++bin) {
        d_notched[bin] *= kept_share;
        for (int apart = -widening; apart <= widening; ++apart) {
            d_notched[bin] = std::max(d_notched[bin], found.powers[(bin + apart) & (bins - 1)]);
        }
        // No notch is deeper than the 60 dB that so few taps can make.
        d_gains[bin] = std::max(found.floor / std::max(d_notched[bin], found.floor), 1e-6);
        d_inverse.in()[bin] = static_cast<float>(std::log(d_gains[bin]) / 2 / bins);
    }
    // The cepstrum of a minimum-phase filter is causal.
    d_inverse.execute();
    for (int n = 0; n < bins; ++n) {
        const float weight = n == 0 || n == bins / 2 ? 1 : n < bins / 2 ? 2 : 0;
        d_forward.in()[n] = weight * d_inverse.out()[n];
    }
    d_forward.execute();
    for (int bin = 0; bin < bins; ++bin) {
        d_inverse.in()[bin] = std::exp(d_forward.out()[bin]) / static_cast<float>(bins);
    }
    d_inverse.execute();
    // The later half of the taps fades out, as a sudden end would put ripple into the notches.
    d_taps.assign(d_inverse.out(), d_inverse.out() + taps);
    for (int n = taps / 2; n < taps; ++n) {
        d_taps[n] *= static_cast<float>(0.5 - 0.5 * std::cos(two_pi * n / taps));
    }
}

void notch_filter::clear()
{
    d_taps.clear();
    std::fill(d_notched.begin(), d_notched.end(), 0);
    std::fill(d_gains.begin(), d_gains.end(), 1);
}

SLM_WIDE_LOOPS void notch_filter::apply(const gr_complex* in, size_t count, gr_complex* out) const
{
    // The outputs of a piece stay in the cache while each tap is added to all of them.
    constexpr size_t piece = 512;
    for (size_t first = 0; first < count; first += piece) {
        const size_t parts = 2 * std::min(piece, count - first);
        // The sums of the samples times the taps' real parts, and times their imaginary parts.
        std::array<float, 2 * piece> by_real{};
        std::array<float, 2 * piece> by_imaginary{};
        for (int tap = 0; tap < taps; tap += 4) {
            const auto* x = reinterpret_cast<const float*>(in + first - tap - 3);
            const gr_complex* g = &d_taps[tap];
#pragma omp simd
            for (size_t n = 0; n < parts; ++n) {
                by_real[n] += g[0].real() * x[n + 6] + g[1].real() * x[n + 4] +
                              g[2].real() * x[n + 2] + g[3].real() * x[n];
                by_imaginary[n] += g[0].imag() * x[n + 6] + g[1].imag() * x[n + 4] +
                                   g[2].imag() * x[n + 2] + g[3].imag() * x[n];
            }
        }
        for (size_t n = 0; n < parts; n += 2) {
            out[first + n / 2] = {by_real[n] - by_imaginary[n + 1],
                                  by_real[n + 1] + by_imaginary[n]};
        }
    }
}

} // namespace gr::slm
