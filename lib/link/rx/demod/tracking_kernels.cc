// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/demod/tracking_kernels.h"

#include "common/sized_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/rx/demod/tracking_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

using wide = hn::ScalableTag<float>;
using narrow = hn::CappedTag<float, 4>;

HWY_INLINE bool fits_wide(const tracked_bins& bins)
{
    return bins.count % hn::Lanes(wide()) == 0;
}

//! A vector of complex values, with their parts apart.
template <class D>
struct split {
    using vec = hn::Vec<D>;

    HWY_INLINE split(vec real, vec imaginary) : re(real), im(imaginary) {}
    HWY_INLINE explicit split(const gr_complex* from)
    {
        hn::LoadInterleaved2(D(), reinterpret_cast<const float*>(from), re, im);
    }

    HWY_INLINE void store(gr_complex* to) const
    {
        hn::StoreInterleaved2(re, im, D(), reinterpret_cast<float*>(to));
    }

    HWY_INLINE vec power() const { return hn::MulAdd(re, re, hn::Mul(im, im)); }
    HWY_INLINE split minus(split other) const
    {
        return {hn::Sub(re, other.re), hn::Sub(im, other.im)};
    }
    HWY_INLINE split times_conj(split by) const
    {
        return {hn::MulAdd(re, by.re, hn::Mul(im, by.im)),
                hn::MulSub(im, by.re, hn::Mul(re, by.im))};
    }

    vec re;
    vec im;
};

template <class D>
HWY_INLINE drift_sums sum_drift_by(D d, const tracked_bins bins, const float* reliability)
{
    auto phase_score = hn::Zero(d);
    auto delay_score = hn::Zero(d);
    auto phase_information = hn::Zero(d);
    auto delay_information = hn::Zero(d);
    auto error = hn::Zero(d);
    for (int bin = 0; bin < bins.count; bin += hn::Lanes(d)) {
        const split<D> decided(bins.decided + bin);
        const split<D> off = split<D>(bins.symbol + bin).minus(decided);
        const auto weight = hn::LoadU(d, bins.weights + bin);
        const auto slope = hn::LoadU(d, bins.phase_slopes + bin);
        const auto share = hn::LoadU(d, reliability + bin);
        const auto trusted = hn::Mul(weight, share);
        const auto angle = hn::Mul(trusted, off.times_conj(decided).im);
        const auto information = hn::Mul(hn::Mul(trusted, share), decided.power());
        phase_score = hn::Add(phase_score, angle);
        delay_score = hn::MulAdd(angle, slope, delay_score);
        phase_information = hn::Add(phase_information, information);
        delay_information = hn::MulAdd(hn::Mul(information, slope), slope, delay_information);
        error = hn::MulAdd(weight, off.power(), error);
    }
    const auto total = [d](auto sums) HWY_ATTR { return hn::GetLane(hn::SumOfLanes(d, sums)); };
    return {total(phase_score), total(delay_score), total(phase_information),
            total(delay_information), total(error)};
}

template <class D>
HWY_INLINE void remove_drift_by(D d, const tracked_bins bins, float phase, float delay)
{
    for (int bin = 0; bin < bins.count; bin += hn::Lanes(d)) {
        const auto angle =
            hn::MulAdd(hn::LoadU(d, bins.phase_slopes + bin), hn::Set(d, delay), hn::Set(d, phase));
        const auto cosine = hn::MulAdd(hn::Mul(angle, angle), hn::Set(d, -0.5F), hn::Set(d, 1));
        split<D>(bins.symbol + bin).times_conj({cosine, angle}).store(bins.symbol + bin);
    }
}

template <class D>
HWY_INLINE void adapt_channel_by(
    D d, const tracked_bins bins, const float* reliability, float step, gr_complex* inverse)
{
    for (int bin = 0; bin < bins.count; bin += hn::Lanes(d)) {
        const split<D> decided(bins.decided + bin);
        const split<D> excess = split<D>(bins.symbol + bin).minus(decided).times_conj(decided);
        const auto gain = hn::Mul(hn::LoadU(d, reliability + bin), hn::Set(d, step));
        const split<D> conj_factor(hn::NegMulAdd(gain, excess.re, hn::Set(d, 1)),
                                   hn::Mul(gain, excess.im));
        split<D>(inverse + bin).times_conj(conj_factor).store(inverse + bin);
        float* weights = bins.weights + bin;
        hn::StoreU(hn::Div(hn::LoadU(d, weights), conj_factor.power()), d, weights);
    }
}

} // namespace

// NOLINTBEGIN(bugprone-branch-clone,misc-redundant-expression): on some targets, wide is narrow.
drift_sums sum_drift(const tracked_bins& bins, const float* reliability)
{
    return fits_wide(bins) ? sum_drift_by(wide(), bins, reliability)
                           : sum_drift_by(narrow(), bins, reliability);
}

void remove_drift(const tracked_bins& bins, float phase, float delay)
{
    fits_wide(bins) ? remove_drift_by(wide(), bins, phase, delay)
                    : remove_drift_by(narrow(), bins, phase, delay);
}

void adapt_channel(const tracked_bins& bins,
                   const float* reliability,
                   float step,
                   gr_complex* inverse)
{
    fits_wide(bins) ? adapt_channel_by(wide(), bins, reliability, step, inverse)
                    : adapt_channel_by(narrow(), bins, reliability, step, inverse);
}
// NOLINTEND(bugprone-branch-clone,misc-redundant-expression)

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(sum_drift);
HWY_EXPORT(remove_drift);
HWY_EXPORT(adapt_channel);

drift_sums sum_drift(const tracked_bins& bins, const float* reliability)
{
    return HWY_DYNAMIC_DISPATCH(sum_drift)(bins, reliability);
}

void remove_drift(const tracked_bins& bins, float phase, float delay)
{
    HWY_DYNAMIC_DISPATCH(remove_drift)(bins, phase, delay);
}

void adapt_channel(const tracked_bins& bins,
                   const float* reliability,
                   float step,
                   gr_complex* inverse)
{
    HWY_DYNAMIC_DISPATCH(adapt_channel)(bins, reliability, step, inverse);
}

} // namespace gr::slm::kernels
#endif
