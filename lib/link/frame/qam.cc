// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame/qam.h"

#include "common/complex_math.h"
#include "common/indexed_copy.h"
#include "common/wide_loops.h"

#include <algorithm>

namespace gr::slm {
namespace {

template <int Bits>
void map_points(const gr_complex* points, const uint8_t* bits, size_t count, gr_complex* symbols)
{
    for (size_t n = 0; n < count; ++n) {
        int label = 0;
        for (int bit = 0; bit < Bits; ++bit) {
            label = 2 * label + bits[n * Bits + bit];
        }
        copy_whole(points[label], symbols[n]);
    }
}

//! Each further Gray bit folds the axis once more about the last bit's boundary.
template <int Axes, int AxisBits>
void demap_axes(const float* parts, const float* snrs, size_t count, float half_step, float* ratios)
{
    for (size_t n = 0; n < count; ++n) {
        const float scale = 4 * half_step * snrs[n];
        for (int axis = 0; axis < Axes; ++axis) {
            float margin = parts[2 * n + axis];
            for (int bit = 0; bit < AxisBits; ++bit) {
                ratios[(n * Axes + axis) * AxisBits + bit] = scale * margin;
                margin = half_step * (1 << (AxisBits - 1 - bit)) - std::abs(margin);
            }
        }
    }
}

} // namespace

const qam& qam::of(modulation kind)
{
    static const std::array<qam, 5> all{qam(1), qam(2), qam(4), qam(6), qam(8)};
    return all.at(static_cast<size_t>(kind));
}

qam::qam(int bits) : d_bits(bits), d_axis_bits(std::max(bits / 2, 1)), d_points(1 << bits)
{
    const int levels = 1 << d_axis_bits;
    d_half_step = bits == 1 ? 1 : std::sqrt(1.5F / static_cast<float>(levels * levels - 1));
    const auto level = [&](int place) { return d_half_step * (2 * place + 1 - levels); };
    const auto gray = [](int place) { return place ^ (place >> 1); };
    for (int across = 0; across < levels; ++across) {
        if (bits == 1) {
            d_points[across] = level(across);
            continue;
        }
        for (int up = 0; up < levels; ++up) {
            d_points[gray(across) * levels + gray(up)] = {level(across), level(up)};
        }
    }
}

float qam::power_variance() const
{
    float sum = 0;
    for (const gr_complex point : d_points) {
        sum += (power(point) - 1) * (power(point) - 1);
    }
    return sum / static_cast<float>(d_points.size());
}

void qam::map(const uint8_t* bits, size_t count, gr_complex* symbols) const
{
    constexpr std::array by_half_bits{map_points<1>, map_points<2>, map_points<4>, map_points<6>,
                                      map_points<8>};
    by_half_bits[d_bits / 2](d_points.data(), bits, count, symbols);
}

SLM_WIDE_LOOPS void qam::slice(const gr_complex* symbols, int count, gr_complex* nearest) const
{
    const auto* in = reinterpret_cast<const float*>(symbols);
    auto* out = reinterpret_cast<float*>(nearest);
    const auto levels = static_cast<float>(1 << d_axis_bits);
    const float step = 2 * d_half_step;
    const float per_step = 1 / step;
    const float lowest = d_half_step * (1 - levels);
    for (int n = 0; n < 2 * count; ++n) {
        const float place = bounded(in[n] * per_step + levels / 2, 0, levels - 1);
        out[n] = lowest + step * static_cast<float>(static_cast<int>(place));
    }
    if (d_bits == 1) {
        for (int n = 0; n < count; ++n) {
            nearest[n].imag(0);
        }
    }
}

void qam::reliability(const float* powers, float noise, int count, float* shares) const
{
    // A fit to the slope of a slicer's mean error, which is halved when the nearest boundary is
    // 1.7 noise deviations away.
    const float scale = 2 * d_half_step * d_half_step / (2.8F * noise);
    for (int n = 0; n < count; ++n) {
        const float clearance = scale * powers[n];
        shares[n] = 1 - 1 / (1 + clearance * clearance);
    }
}

void qam::demap(const gr_complex* symbols, const float* snrs, size_t count, float* ratios) const
{
    constexpr std::array by_half_bits{demap_axes<1, 1>, demap_axes<2, 1>, demap_axes<2, 2>,
                                      demap_axes<2, 3>, demap_axes<2, 4>};
    by_half_bits[d_bits / 2](reinterpret_cast<const float*>(symbols), snrs, count, d_half_step,
                             ratios);
}

void qam::expect(const float* ratios, size_t count, gr_complex* symbols) const
{
    std::fill_n(symbols, count, gr_complex{});
    auto* parts = reinterpret_cast<float*>(symbols);
    for (size_t n = 0; n < 2 * count; n += d_bits == 1 ? 2 : 1, ratios += d_axis_bits) {
        // Unfolds the axis as demap folded it.
        for (int bit = d_axis_bits - 1; bit >= 0; --bit) {
            // Close to tanh(ratio / 2), the mean sign.
            const float sign = ratios[bit] / std::sqrt(3 + ratios[bit] * ratios[bit]);
            parts[n] = sign * (d_half_step * (1 << (d_axis_bits - 1 - bit)) - parts[n]);
        }
    }
}

} // namespace gr::slm
