// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/cancel/excess_kernels.h"

#include "common/complex_math.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/cancel/excess_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<float, 16>;
using vec = hn::Vec<tag>;

HWY_INLINE vec load(const gr_complex* samples, size_t part)
{
    return hn::LoadU(tag(), reinterpret_cast<const float*>(samples) + part);
}

HWY_INLINE void store(vec parts, gr_complex* samples, size_t part)
{
    hn::StoreU(parts, tag(), reinterpret_cast<float*>(samples) + part);
}

//! The power of the sample that each of the parts from `n` on belongs to.
HWY_INLINE vec powers(const gr_complex* samples, size_t n)
{
    const vec parts = load(samples, n);
#if HWY_TARGET == HWY_SCALAR
    const vec others = load(samples, n ^ 1);
#else
    const vec others = hn::Reverse2(tag(), parts);
#endif
    return hn::MulAdd(parts, parts, hn::Mul(others, others));
}

float excess_energy(const gr_complex* samples, float level, int count)
{
    const float magnitude = std::sqrt(level);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int n = 0; n < count; ++n) {
        const float over = std::sqrt(power(samples[n])) - magnitude;
        sum += over > 0 ? over * over : 0;
    }
    return sum;
}

float correct(gr_complex* samples, const gr_complex* correction, float step, int count)
{
    const tag d;
    const size_t lanes = hn::Lanes(d);
    vec even = hn::Zero(d);
    vec odd = hn::Zero(d);
    for (size_t n = 0; n < 2 * static_cast<size_t>(count); n += 2 * lanes) {
        for (const size_t at : {n, n + lanes}) {
            store(hn::NegMulAdd(load(correction, at), hn::Set(d, step), load(samples, at)), samples,
                  at);
        }
        even = hn::Max(even, powers(samples, n));
        odd = hn::Max(odd, powers(samples, n + lanes));
    }
    return hn::GetLane(hn::MaxOfLanes(d, hn::Max(even, odd)));
}

void take_excess(const gr_complex* samples, float level, int count, gr_complex* excess)
{
    const tag d;
    for (size_t n = 0; n < 2 * static_cast<size_t>(count); n += hn::Lanes(d)) {
        const vec power = powers(samples, n);
        // 1 - sqrt(level / power), to the second order and without the root.
        const vec over = hn::Max(hn::Sub(power, hn::Set(d, level)), hn::Zero(d));
        const vec under = hn::MulAdd(power, hn::Set(d, 1.5F), hn::Set(d, level / 2));
        store(hn::Mul(hn::Mul(load(samples, n), over), hn::ApproximateReciprocal(under)), excess,
              n);
    }
}

float energy_at_excess(const gr_complex* correction, const gr_complex* excess, int count)
{
    const tag d;
    const auto at_excess = [&](size_t n, vec sum) HWY_ATTR {
        const vec parts =
            hn::IfThenZeroElse(hn::Eq(load(excess, n), hn::Zero(d)), load(correction, n));
        return hn::MulAdd(parts, parts, sum);
    };
    vec even = hn::Zero(d);
    vec odd = hn::Zero(d);
    for (size_t n = 0; n < 2 * static_cast<size_t>(count); n += 2 * hn::Lanes(d)) {
        even = at_excess(n, even);
        odd = at_excess(n + hn::Lanes(d), odd);
    }
    return hn::GetLane(hn::SumOfLanes(d, hn::Add(even, odd)));
}

//! Calls `visit` with each vector's place among the band's parts, and among the spectrum's.
template <class Visit>
HWY_INLINE void for_band(const band& bins, Visit visit)
{
    const size_t size = 2 * static_cast<size_t>(bins.count);
    const size_t last = 2 * static_cast<size_t>(bins.last);
    for (size_t n = 0; n < size; n += hn::Lanes(tag())) {
        visit(n, n);
        visit(size + n, last + n);
    }
}

float keep_on_data(const band& bins, const gr_complex* spectrum, gr_complex* kept)
{
    const tag d;
    const float* open = bins.open;
    const float* data = bins.data;
    vec sum = hn::Zero(d);
    for_band(bins, [&](size_t own, size_t at) HWY_ATTR {
        sum = hn::MulAdd(load(spectrum, at), hn::LoadU(d, data + own), sum);
    });
    const vec shrinking = hn::Div(hn::SumOfLanes(d, sum), hn::Set(d, bins.data_energy));
    sum = hn::Zero(d);
    for_band(bins, [&](size_t own, size_t at) HWY_ATTR {
        const vec on_data = hn::Mul(load(spectrum, at), hn::LoadU(d, open + own));
        const vec change = hn::NegMulAdd(shrinking, hn::LoadU(d, data + own), on_data);
        store(change, kept, at);
        sum = hn::MulAdd(change, change, sum);
    });
    return hn::GetLane(hn::SumOfLanes(d, sum));
}

void add_band(const band& bins, const gr_complex* spectrum, float step, float* sums)
{
    const tag d;
    for_band(bins, [&](size_t own, size_t at) HWY_ATTR {
        const vec before = hn::LoadU(d, sums + own);
        hn::StoreU(hn::MulAdd(load(spectrum, at), hn::Set(d, step), before), d, sums + own);
    });
}

void turn_batch(gr_complex* bins, const gr_complex* factors, int count)
{
    for (int bin = 0; bin < count; ++bin, bins += batch_symbols) {
#if HWY_TARGET == HWY_SCALAR
        std::for_each_n(bins, batch_symbols, [&](gr_complex& each) { each *= factors[bin]; });
#else
        const tag d;
        const vec real = hn::Set(d, factors[bin].real());
        const vec imaginary =
            hn::Xor(hn::Set(d, factors[bin].imag()), hn::OddEven(hn::Zero(d), hn::SignBit(d)));
        for (size_t n = 0; n < size_t{2} * batch_symbols; n += hn::Lanes(d)) {
            const vec parts = load(bins, n);
            store(hn::MulAdd(parts, real, hn::Mul(hn::Reverse2(d, parts), imaginary)), bins, n);
        }
#endif
    }
}

void subtract_from_batch(gr_complex* bins, const gr_complex* changes, const float* steps, int count)
{
    const tag d;
    for (int bin = 0; bin < count; ++bin, bins += batch_symbols, changes += batch_symbols) {
        const vec step = hn::Set(d, steps[bin]);
        for (size_t n = 0; n < size_t{2} * batch_symbols; n += hn::Lanes(d)) {
            store(hn::NegMulAdd(load(changes, n), step, load(bins, n)), bins, n);
        }
    }
}

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(excess_energy);
HWY_EXPORT(correct);
HWY_EXPORT(take_excess);
HWY_EXPORT(energy_at_excess);
HWY_EXPORT(keep_on_data);
HWY_EXPORT(add_band);
HWY_EXPORT(turn_batch);
HWY_EXPORT(subtract_from_batch);

float excess_energy(const gr_complex* samples, float level, int count)
{
    return HWY_DYNAMIC_DISPATCH(excess_energy)(samples, level, count);
}

float correct(gr_complex* samples, const gr_complex* correction, float step, int count)
{
    return HWY_DYNAMIC_DISPATCH(correct)(samples, correction, step, count);
}

void take_excess(const gr_complex* samples, float level, int count, gr_complex* excess)
{
    HWY_DYNAMIC_DISPATCH(take_excess)(samples, level, count, excess);
}

float energy_at_excess(const gr_complex* correction, const gr_complex* excess, int count)
{
    return HWY_DYNAMIC_DISPATCH(energy_at_excess)(correction, excess, count);
}

float keep_on_data(const band& bins, const gr_complex* spectrum, gr_complex* kept)
{
    return HWY_DYNAMIC_DISPATCH(keep_on_data)(bins, spectrum, kept);
}

void add_band(const band& bins, const gr_complex* spectrum, float step, float* sums)
{
    HWY_DYNAMIC_DISPATCH(add_band)(bins, spectrum, step, sums);
}

void turn_batch(gr_complex* bins, const gr_complex* factors, int count)
{
    HWY_DYNAMIC_DISPATCH(turn_batch)(bins, factors, count);
}

void subtract_from_batch(gr_complex* bins, const gr_complex* changes, const float* steps, int count)
{
    HWY_DYNAMIC_DISPATCH(subtract_from_batch)(bins, changes, steps, count);
}

} // namespace gr::slm::kernels
#endif
