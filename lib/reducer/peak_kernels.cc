// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer/peak_kernels.h"

#include "common/complex_math.h"
#include "common/sized_targets.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reducer/peak_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

constexpr hn::ScalableTag<float> tag;
constexpr int width = hn::MaxLanes(tag);

HWY_INLINE auto powers(const point_planes& signal, int phase, int first)
{
    const auto re = hn::LoadU(tag, signal.real(phase) + first);
    const auto im = hn::LoadU(tag, signal.imag(phase) + first);
    return hn::MulAdd(re, re, hn::Mul(im, im));
}

//! The first sample from `first` on that has a point with more power than `limit`; or one that is
//! not before `last`.
HWY_INLINE int next_over(const point_planes& signal, int first, int last, float limit)
{
    for (; first < last; first += width) {
        const auto p0 = powers(signal, 0, first);
        const auto p1 = powers(signal, 1, first);
        const auto p2 = powers(signal, 2, first);
        const auto p3 = powers(signal, 3, first);
        const auto highest = hn::Max(hn::Max(p0, p1), hn::Max(p2, p3));
        const auto over = hn::Gt(highest, hn::Set(tag, limit));
        if (!hn::AllFalse(tag, over)) {
            return first + static_cast<int>(hn::FindFirstTrue(tag, over));
        }
    }
    return first;
}

} // namespace

void add_pulse(point_planes& signal, int middle, const pulse& shape, gr_complex weight)
{
    // A store across two cache lines is slow, so this starts early, in the pulse's padding.
    const int first = (sample_of(middle) - shape.reach()) & -width;
    const int count = sample_of(middle) + shape.reach() + 1 - first;
    const auto a = hn::Set(tag, weight.real());
    const auto b = hn::Set(tag, weight.imag());
    for (int phase = 0; phase < points_per_sample; ++phase) {
        const int start = first * points_per_sample + phase - middle;
        const float* pulse_real = shape.points().real(phase_of(start)) + sample_of(start);
        const float* pulse_imag = shape.points().imag(phase_of(start)) + sample_of(start);
        float* real = signal.real(phase) + first;
        float* imag = signal.imag(phase) + first;
        for (int n = 0; n < count; n += width) {
            const auto c = hn::LoadU(tag, pulse_real + n);
            const auto d = hn::LoadU(tag, pulse_imag + n);
            const auto re = hn::NegMulAdd(b, d, hn::MulAdd(a, c, hn::LoadU(tag, real + n)));
            const auto im = hn::MulAdd(b, c, hn::MulAdd(a, d, hn::LoadU(tag, imag + n)));
            hn::StoreU(re, tag, real + n);
            hn::StoreU(im, tag, imag + n);
        }
    }
}

int cancel_peaks(
    point_planes& signal, int first, int last, const pulse& shape, float ceiling, float tolerated)
{
    const float limit = tolerated * tolerated;
    const int end = sample_of(last);
    int count = 0;
    for (int n = sample_of(first); (n = next_over(signal, n, end, limit)) < end; ++n) {
        // The highest point of this sample, and then on up the slope.
        int top = first;
        float highest = 0;
        for (int phase = 0; phase < points_per_sample; ++phase) {
            const int point = n * points_per_sample + phase;
            const float level = power({signal.real(phase)[n], signal.imag(phase)[n]});
            const bool is_higher = level > highest && point >= first;
            top = is_higher ? point : top;
            highest = is_higher ? level : highest;
        }
        while (top + 1 < last && power(signal.at(top + 1)) > highest) {
            highest = power(signal.at(++top));
        }
        if (highest > limit) {
            add_pulse(signal, top, shape, (ceiling / std::sqrt(highest) - 1) * signal.at(top));
            ++count;
        }
    }
    return count;
}

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(add_pulse);
HWY_EXPORT(cancel_peaks);

void add_pulse(point_planes& signal, int middle, const pulse& shape, gr_complex weight)
{
    HWY_DYNAMIC_DISPATCH(add_pulse)(signal, middle, shape, weight);
}

int cancel_peaks(
    point_planes& signal, int first, int last, const pulse& shape, float ceiling, float tolerated)
{
    return HWY_DYNAMIC_DISPATCH(cancel_peaks)(signal, first, last, shape, ceiling, tolerated);
}

} // namespace gr::slm::kernels
#endif
