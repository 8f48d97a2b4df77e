// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"
#include "common/require.h"
#include "common/sized_targets.h"

#include <gnuradio/slm/predistorter.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "amplifier/predistorter.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int most_lanes = 16;
// Samples are taken in stretches that stay in the first cache.
constexpr int stretch = 512;
constexpr int group = 4;

using tag = hn::CappedTag<float, most_lanes>;
using vec = hn::Vec<tag>;
constexpr int lanes = static_cast<int>(hn::MaxLanes(tag()));

//! A stretch and the reach on both sides, with the parts apart so that taps need no shuffles.
struct planes {
    alignas(64) std::array<float, stretch + 2 * predistorter::max_reach + most_lanes> re, im, power;
};

//! Limits samples to magnitude 1, and returns the power that they then have.
HWY_INLINE vec limit(vec& re, vec& im)
{
    const tag d;
    const vec one = hn::Set(d, 1);
    const vec power = hn::MulAdd(re, re, hn::Mul(im, im));
    if (HWY_LIKELY(hn::AllTrue(d, hn::Le(power, one)))) {
        return power;
    }
    const auto is_finite = hn::Le(power, hn::Set(d, std::numeric_limits<float>::max()));
    const vec scale = hn::Div(one, hn::Sqrt(hn::Max(power, one)));
    re = hn::IfThenElseZero(is_finite, hn::Mul(re, scale));
    im = hn::IfThenElseZero(is_finite, hn::Mul(im, scale));
    return hn::IfThenElseZero(is_finite, hn::Min(power, one));
}

//! Limits `count` samples into `x`, from `at` on. Those past the `known` ones are silence.
HWY_INLINE void take(const gr_complex* input, long known, int count, planes& x, int at)
{
    const tag d;
    const auto take_vector = [&](const gr_complex* samples, int n) HWY_ATTR {
        vec re;
        vec im;
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(samples), re, im);
        hn::StoreU(limit(re, im), d, &x.power[at + n]);
        hn::StoreU(re, d, &x.re[at + n]);
        hn::StoreU(im, d, &x.im[at + n]);
    };
    int n = 0;
    for (; n < count && n + lanes <= known; n += lanes) {
        take_vector(input + n, n);
    }
    for (; n < count; n += lanes) {
        std::array<gr_complex, lanes> last{};
        if (n < known) {
            std::copy(input + n, input + known, last.begin());
        }
        take_vector(last.data(), n);
    }
}

//! Writes w and its power from the start of `w`, for the samples of `x` from `reach` on.
HWY_INLINE void add_memory(const std::vector<gr_complex>& taps,
                           int spacing,
                           int reach,
                           int count,
                           const planes& x,
                           planes& w)
{
    const tag d;
    static_assert(predistorter::terms == 3);
    for (int n = 0; n < count; n += group * lanes) {
        vec re[group]; // NOLINT(modernize-avoid-c-arrays): std::array drops a vector's alignment
        vec im[group]; // NOLINT(modernize-avoid-c-arrays)
        for (int v = 0; v < group; ++v) {
            re[v] = hn::LoadU(d, &x.re[n + reach + v * lanes]);
            im[v] = hn::LoadU(d, &x.im[n + reach + v * lanes]);
        }
        const gr_complex* tap = taps.data();
        for (int first = n + 2 * reach; first >= n; first -= spacing, tap += 3) {
            const auto gain = [&](vec power, float a, float b, float c) HWY_ATTR {
                const vec inner = hn::MulAdd(power, hn::Set(d, c), hn::Set(d, b));
                return hn::MulAdd(power, inner, hn::Set(d, a));
            };
            for (int v = 0; v < group; ++v) {
                const int at = first + v * lanes;
                const vec power = hn::LoadU(d, &x.power[at]);
                const vec gain_re = gain(power, tap[0].real(), tap[1].real(), tap[2].real());
                const vec gain_im = gain(power, tap[0].imag(), tap[1].imag(), tap[2].imag());
                const vec x_re = hn::LoadU(d, &x.re[at]);
                const vec x_im = hn::LoadU(d, &x.im[at]);
                re[v] = hn::NegMulAdd(gain_im, x_im, hn::MulAdd(gain_re, x_re, re[v]));
                im[v] = hn::MulAdd(gain_im, x_re, hn::MulAdd(gain_re, x_im, im[v]));
            }
        }
        for (int v = 0; v < group; ++v) {
            hn::Store(limit(re[v], im[v]), d, &w.power[n + v * lanes]);
            hn::Store(re[v], d, &w.re[n + v * lanes]);
            hn::Store(im[v], d, &w.im[n + v * lanes]);
        }
    }
}

HWY_INLINE void
look_up(const std::vector<gr_complex>& gains, const planes& w, int count, gr_complex* output)
{
    const tag d;
    const hn::RebindToSigned<tag> whole;
    const vec steps = hn::Set(d, static_cast<float>(gains.size() - 1));
    alignas(64) std::array<int, stretch> places;
    for (int n = 0; n < count; n += lanes) {
        const vec magnitude = hn::Sqrt(hn::Load(d, &w.power[n]));
        hn::Store(hn::NearestInt(hn::Mul(magnitude, steps)), whole, &places[n]);
    }
    // Single loads are quicker than a vector's gather. The fence keeps the compiler to them.
    alignas(64) std::array<float, 2 * stretch> found;
    const gr_complex* table = gains.data();
    for (int n = 0; n < count; n += lanes) {
        for (int lane = 0; lane < lanes; ++lane) {
            const size_t at = n + lane;
            std::memcpy(&found[2 * at], &table[places[at]], sizeof(*table));
            std::atomic_signal_fence(std::memory_order_seq_cst);
        }
    }
    for (int n = 0; n < count; n += lanes) {
        float* parts = &found[2 * static_cast<size_t>(n)];
        vec gain_re;
        vec gain_im;
        hn::LoadInterleaved2(d, parts, gain_re, gain_im);
        const vec re = hn::Load(d, &w.re[n]);
        const vec im = hn::Load(d, &w.im[n]);
        const bool fits = n + lanes <= count;
        hn::StoreInterleaved2(hn::NegMulAdd(gain_im, im, hn::Mul(gain_re, re)),
                              hn::MulAdd(gain_im, re, hn::Mul(gain_re, im)), d,
                              fits ? reinterpret_cast<float*>(output + n) : parts);
        if (!fits) {
            std::copy_n(reinterpret_cast<const gr_complex*>(parts), count - n, output + n);
        }
    }
}

//! Of the samples before the input and after it, `margin` may be read; the rest are silence.
void predistort(const std::vector<gr_complex>& gains,
                const std::vector<gr_complex>& taps,
                int spacing,
                int reach,
                int margin,
                const gr_complex* input,
                long count,
                gr_complex* output)
{
    planes x{};
    planes w;
    take(input - margin, count + 2L * margin, reach + margin, x, reach - margin);
    for (long first = 0; first < count; first += stretch) {
        const auto length = static_cast<int>(std::min<long>(stretch, count - first));
        const long next = std::min(first + reach, count + margin);
        take(input + next, count + margin - next, length, x, 2 * reach);
        if (!taps.empty()) {
            add_memory(taps, spacing, reach, length, x, w);
        }
        look_up(gains, taps.empty() ? x : w, length, output + first);
        for (auto* plane : {&x.re, &x.im, &x.power}) {
            std::copy_n(plane->begin() + stretch, 2 * reach, plane->begin());
        }
    }
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {
namespace {

constexpr size_t max_gains = 1 << 16;
// Leaves room for the rounding of a product.
constexpr float clearance = 1 - 2e-6F;

HWY_EXPORT(predistort);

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
    HWY_DYNAMIC_DISPATCH(predistort)
    (d_gains, d_taps, d_spacing, d_reach, d_reach, input, static_cast<long>(count), output);
}

void predistorter::process_burst(const gr_complex* input, size_t count, gr_complex* output) const
{
    HWY_DYNAMIC_DISPATCH(predistort)
    (d_gains, d_taps, d_spacing, d_reach, 0, input, static_cast<long>(count), output);
}

} // namespace gr::slm
#endif
