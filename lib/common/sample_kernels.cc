// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/sample_kernels.h"

#include "common/complex_math.h"
#include "common/sized_targets.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/sample_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/held_vectors-inl.h"
#include "common/lane_totals-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using gr::slm::HWY_NAMESPACE::of_lanes;
using gr::slm::HWY_NAMESPACE::total;

constexpr hn::ScalableTag<float> d;
constexpr int lanes = hn::MaxLanes(d);
using vector = hn::Vec<decltype(d)>;

HWY_INLINE vector load(const gr_complex* samples, int number = 0)
{
    return gr::slm::HWY_NAMESPACE::load_held(d, reinterpret_cast<const float*>(samples) +
                                                    number * lanes);
}

float energy(const gr_complex* samples, int count)
{
    // Four sums, as each addition waits for the one before.
    vector sums[4] = {hn::Zero(d), hn::Zero(d), hn::Zero(d), hn::Zero(d)};
    int n = 0;
    for (; n + 2 * lanes <= count; n += 2 * lanes) {
        for (int number = 0; number < 4; ++number) {
            const vector parts = load(samples + n, number);
            sums[number] = hn::MulAdd(parts, parts, sums[number]);
        }
    }
    const vector all = hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3]));
    float sum = of_lanes<total::sum>(d, all);
    for (; n < count; ++n) {
        sum += power(samples[n]);
    }
    return sum;
}

//! Of `lanes` samples, in no particular order.
HWY_INLINE vector powers(const gr_complex* samples)
{
    const vector front = load(samples);
    const vector back = load(samples, 1);
#if HWY_TARGET == HWY_SCALAR
    return hn::MulAdd(front, front, hn::Mul(back, back));
#else
    const vector kept = hn::OddEven(back, front);
    const vector swapped = hn::Reverse2(d, hn::OddEven(front, back));
    return hn::MulAdd(kept, kept, hn::Mul(swapped, swapped));
#endif
}

float peak_power(const gr_complex* samples, int count)
{
    vector peaks = hn::Zero(d);
    int n = 0;
    for (; n + 2 * lanes <= count; n += 2 * lanes) {
        peaks = hn::Max(peaks, hn::Max(powers(samples + n), powers(samples + n + lanes)));
    }
    float peak = of_lanes<total::highest>(d, peaks);
    for (; n < count; ++n) {
        peak = std::max(peak, power(samples[n]));
    }
    return peak;
}

#if HWY_TARGET != HWY_SCALAR
template <class D>
HWY_INLINE void store_sum_of_samples(D tag, hn::Vec<D> parts, gr_complex& sum)
{
    if constexpr (hn::MaxLanes(D()) > 2) {
        const hn::Half<D> half;
        store_sum_of_samples(half, hn::Add(hn::LowerHalf(half, parts), hn::UpperHalf(half, parts)),
                             sum);
    } else {
        hn::StoreU(parts, tag, reinterpret_cast<float*>(&sum));
    }
}
#endif

HWY_INLINE void sum_one_run(const gr_complex* samples, int count, int lag, lag_sums& sums)
{
    int n = 0;
#if HWY_TARGET == HWY_SCALAR
    sums = {};
#else
    vector values = hn::Zero(d);
    vector energy = hn::Zero(d);
    vector along = hn::Zero(d);
    vector across = hn::Zero(d);
    for (; n + lanes / 2 <= count; n += lanes / 2) {
        const vector parts = load(samples + n);
        const vector earlier = load(samples + n - lag);
        values = hn::Add(values, parts);
        energy = hn::MulAdd(parts, parts, energy);
        along = hn::MulAdd(parts, earlier, along);
        across = hn::MulAdd(parts, hn::Reverse2(d, earlier), across);
    }
    const vector lagged = hn::OddEven(hn::Sub(across, hn::Reverse2(d, across)),
                                      hn::Add(along, hn::Reverse2(d, along)));
    store_sum_of_samples(d, values, sums.values);
    store_sum_of_samples(d, lagged, sums.lagged);
    sums.energy = of_lanes<total::sum>(d, energy);
#endif
    for (; n < count; ++n) {
        sums.values += samples[n];
        sums.lagged += samples[n] * std::conj(samples[n - lag]);
        sums.energy += power(samples[n]);
    }
}

void sum_with_lag(const gr_complex* samples, int run_len, int runs, int lag, lag_sums* sums)
{
    for (int run = 0; run < runs; ++run, samples += run_len) {
        sum_one_run(samples, run_len, lag, sums[run]);
    }
}

#if HWY_TARGET != HWY_SCALAR
HWY_INLINE vector product(vector parts, vector factor)
{
    const vector real_sign = hn::OddEven(hn::Zero(d), hn::SignBit(d));
    const vector cross = hn::Mul(hn::Reverse2(d, parts), hn::Xor(hn::DupOdd(factor), real_sign));
    return hn::MulAdd(parts, hn::DupEven(factor), cross);
}

HWY_INLINE vector product(const gr_complex* in, const gr_complex* factors)
{
    return product(load(in), load(factors));
}
#endif

void mix(const gr_complex* in, gr_complex dc, const gr_complex* ramp, int count, gr_complex* out)
{
    int n = 0;
#if HWY_TARGET != HWY_SCALAR
    const vector offset = hn::OddEven(hn::Set(d, dc.imag()), hn::Set(d, dc.real()));
    for (; n + lanes / 2 <= count; n += lanes / 2) {
        hn::StoreU(product(hn::Sub(load(in + n), offset), load(ramp + n)), d,
                   reinterpret_cast<float*>(out + n));
    }
#endif
    for (; n < count; ++n) {
        out[n] = (in[n] - dc) * ramp[n];
    }
}

void multiply(const gr_complex* in, const gr_complex* factors, int count, gr_complex* out)
{
#if HWY_TARGET != HWY_SCALAR
    constexpr int step = lanes / 2;
    if (count >= step) {
        // A store across two cache lines is slow, so only these two may be. They overlap the
        // others.
        const int last = count - step;
        const vector head = product(in, factors);
        const vector tail = product(in + last, factors + last);
        const int first = step - reinterpret_cast<uintptr_t>(out) / sizeof(gr_complex) % step;
#pragma GCC unroll 4
        for (int n = first; n < last; n += step) {
            hn::StoreU(product(in + n, factors + n), d, reinterpret_cast<float*>(out + n));
        }
        hn::StoreU(head, d, reinterpret_cast<float*>(out));
        hn::StoreU(tail, d, reinterpret_cast<float*>(out + last));
        return;
    }
#endif
    for (int n = 0; n < count; ++n) {
        out[n] = in[n] * factors[n];
    }
}

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(energy);
HWY_EXPORT(peak_power);
HWY_EXPORT(sum_with_lag);
HWY_EXPORT(mix);
HWY_EXPORT(multiply);

float energy(const gr_complex* samples, int count)
{
    return HWY_DYNAMIC_DISPATCH(energy)(samples, count);
}

float peak_power(const gr_complex* samples, int count)
{
    return HWY_DYNAMIC_DISPATCH(peak_power)(samples, count);
}

void sum_with_lag(const gr_complex* samples, int run_len, int runs, int lag, lag_sums* sums)
{
    HWY_DYNAMIC_DISPATCH(sum_with_lag)(samples, run_len, runs, lag, sums);
}

void mix(const gr_complex* in, gr_complex dc, const gr_complex* ramp, int count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(mix)(in, dc, ramp, count, out);
}

void multiply(const gr_complex* in, const gr_complex* factors, int count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(multiply)(in, factors, count, out);
}

} // namespace gr::slm::kernels
#endif
