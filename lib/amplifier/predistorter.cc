// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"
#include "common/require.h"
#include "common/wide_loops.h"

#include <gnuradio/slm/predistorter.h>

#include <algorithm>
#include <array>
#include <limits>

namespace gr::slm {
namespace {

// Samples are taken in stretches that stay in the first cache.
constexpr int stretch = 256;
constexpr size_t max_gains = 1 << 16;
// Leaves room for the rounding of a product.
constexpr float clearance = 1 - 2e-6F;

//! Real and imaginary parts apart, so that the loops over them need no shuffles.
struct planes {
    alignas(32) std::array<float, stretch + 2 * predistorter::max_reach> re, im;
};

//! Limits a sample to magnitude 1, and returns the magnitude that it then has.
inline float limit(float& re, float& im)
{
    const float squared = re * re + im * im;
    const bool is_usable = squared <= std::numeric_limits<float>::max();
    const float magnitude = std::sqrt(is_usable ? squared : 0);
    const float scale = 1 / std::max(magnitude, 1.0F);
    re = is_usable ? re * scale : 0;
    im = is_usable ? im * scale : 0;
    return std::min(magnitude, 1.0F);
}

SLM_WIDE_LOOPS void split(const gr_complex* input, int count, planes& out)
{
    const auto* parts = reinterpret_cast<const float*>(input);
#pragma omp simd
    for (int n = 0; n < count; ++n) {
        out.re[n] = parts[2 * n];
        out.im[n] = parts[2 * n + 1];
    }
}

//! Takes `count` samples and the `reach` on both sides, and leaves w from the start of `signal`.
SLM_WIDE_LOOPS void
add_memory(const std::vector<gr_complex>& taps, int spacing, int reach, int count, planes& signal)
{
    planes x;
    decltype(planes::re) powers;
#pragma omp simd
    for (int n = 0; n < count + 2 * reach; ++n) {
        float re = signal.re[n];
        float im = signal.im[n];
        const float magnitude = limit(re, im);
        x.re[n] = re;
        x.im[n] = im;
        powers[n] = magnitude * magnitude;
    }
    std::copy_n(&x.re[reach], count, signal.re.begin());
    std::copy_n(&x.im[reach], count, signal.im.begin());
    static_assert(predistorter::terms == 3);
    for (size_t tap = 0; tap < taps.size() / 3; ++tap) {
        const gr_complex a = taps[3 * tap];
        const gr_complex b = taps[3 * tap + 1];
        const gr_complex c = taps[3 * tap + 2];
        const int first = 2 * reach - static_cast<int>(tap) * spacing;
#pragma omp simd
        for (int n = 0; n < count; ++n) {
            const float p = powers[first + n];
            const float gain_re = a.real() + p * (b.real() + p * c.real());
            const float gain_im = a.imag() + p * (b.imag() + p * c.imag());
            signal.re[n] += gain_re * x.re[first + n] - gain_im * x.im[first + n];
            signal.im[n] += gain_re * x.im[first + n] + gain_im * x.re[first + n];
        }
    }
}

SLM_WIDE_LOOPS void
look_up(const std::vector<gr_complex>& gains, planes& signal, int count, gr_complex* output)
{
    const auto steps = static_cast<float>(gains.size() - 1);
    std::array<int, stretch> places;
#pragma omp simd
    for (int n = 0; n < count; ++n) {
        float re = signal.re[n];
        float im = signal.im[n];
        // NOLINTNEXTLINE(bugprone-incorrect-roundings): the value is never negative
        places[n] = static_cast<int>(limit(re, im) * steps + 0.5F);
        signal.re[n] = re;
        signal.im[n] = im;
    }
    // Single loads are quicker than a vector's gather.
    const gr_complex* table = gains.data();
    for (int n = 0; n < count; ++n) {
        output[n] = table[places[n]];
    }
    auto* parts = reinterpret_cast<float*>(output);
#pragma omp simd
    for (int n = 0; n < count; ++n) {
        const float re = parts[2 * n];
        const float im = parts[2 * n + 1];
        parts[2 * n] = re * signal.re[n] - im * signal.im[n];
        parts[2 * n + 1] = re * signal.im[n] + im * signal.re[n];
    }
}

} // namespace

predistorter::predistorter(std::vector<gr_complex> gains,
                           float peak,
                           std::vector<gr_complex> taps,
                           int spacing)
    : d_gains(std::move(gains)),
      d_taps(std::move(taps)),
      d_spacing(spacing)
{
    require(d_gains.size() >= 2 && d_gains.size() <= max_gains,
            "gains must have 2 to 65536 values");
    require(std::all_of(d_gains.begin(), d_gains.end(), is_finite) &&
                std::all_of(d_taps.begin(), d_taps.end(), is_finite),
            "gains and taps must be finite");
    require(peak > 0 && std::isfinite(peak), "peak must be above 0, and finite");
    require(d_taps.empty() || d_taps.size() % (2 * size_t{terms}) == terms,
            "taps must have 3 values for each of an odd number of taps");
    const size_t each_side = d_taps.size() / terms / 2;
    require(spacing >= 1 && each_side * spacing <= max_reach,
            "spacing must be at least 1, and the taps must reach at most 64 samples each way");
    d_reach = static_cast<int>(each_side) * spacing;
    const auto steps = static_cast<float>(d_gains.size() - 1);
    for (size_t place = 0; place < d_gains.size(); ++place) {
        const float largest_input = std::min((static_cast<float>(place) + 0.51F) / steps, 1.0F);
        const float most = clearance * peak / largest_input;
        d_gains[place] *= most / std::max(std::abs(d_gains[place]), most);
    }
}

void predistorter::process(const gr_complex* input, size_t count, gr_complex* output) const
{
    planes signal;
    for (size_t first = 0; first < count; first += stretch) {
        const auto length = static_cast<int>(std::min<size_t>(stretch, count - first));
        split(input + first - d_reach, length + 2 * d_reach, signal);
        if (!d_taps.empty()) {
            add_memory(d_taps, d_spacing, d_reach, length, signal);
        }
        look_up(d_gains, signal, length, output + first);
    }
}

void predistorter::process(std::vector<gr_complex>& burst) const
{
    if (d_reach == 0) {
        process(burst.data(), burst.size(), burst.data());
        return;
    }
    std::vector<gr_complex> padded(burst.size() + 2 * static_cast<size_t>(d_reach));
    std::copy(burst.begin(), burst.end(), padded.begin() + d_reach);
    process(&padded[d_reach], burst.size(), burst.data());
}

} // namespace gr::slm
