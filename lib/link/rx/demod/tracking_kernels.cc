// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/demod/tracking_kernels.h"

#include "common/complex_math.h"
#include "common/sized_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/rx/demod/tracking_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/split_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
using namespace gr::slm::HWY_NAMESPACE;
using namespace bin_vectors;
namespace {

template <class D>
HWY_INLINE void equalize_by(
    D d, tracked_bins& bins, const gr_complex* spectrum, carrier_phases phases, gr_complex* symbol)
{
    carrier_turns<D> turns(phases);
    const split_view<D> inverse(bins.inverse);
    const split_view<D> corrections(bins.correction);
    const int half = bins.count / 2;
    for (int carrier = -half; carrier < half; carrier += hn::Lanes(d)) {
        const int bin = bin_of(carrier, 2 * half);
        const split<D> correction = inverse.at(bin).times(turns.next());
        corrections.set(bin, correction);
        split<D>(spectrum + bin).times(correction).store(symbol + bin);
    }
}

template <class D>
HWY_INLINE drift_sums decide_by(D d,
                                tracked_bins& bins,
                                const gr_complex* symbol,
                                const point_grid grid,
                                const float* phase_slopes)
{
    const auto steps_to = [&](auto part, float first, float last) HWY_ATTR {
        const auto place =
            hn::MulSub(part, hn::Set(d, 1 / grid.step), hn::Set(d, first / grid.step));
        return hn::Round(hn::Min(hn::Max(place, hn::Zero(d)), hn::Set(d, last)));
    };
    const split_view<D> corners(bins.corners);
    const split_view<D> points(bins.points);
    const split_view<D> decisions(bins.decided);
    const float* steps = bins.steps.data();
    const float* weights = bins.weights.data();
    const float* reliability = bins.drift_reliability.data();
    auto phase_score = hn::Zero(d);
    auto delay_score = hn::Zero(d);
    auto phase_information = hn::Zero(d);
    auto delay_information = hn::Zero(d);
    auto error = hn::Zero(d);
    for (int bin = 0, count = bins.count; bin < count; bin += hn::Lanes(d)) {
        const split<D> point(symbol + bin);
        const split<D> corner = corners.at(bin);
        const auto step = hn::LoadU(d, steps + bin);
        const split<D> decided(
            hn::MulAdd(steps_to(point.re, grid.corner.real(), grid.last_column), step, corner.re),
            hn::MulAdd(steps_to(point.im, grid.corner.imag(), grid.last_row), step, corner.im));
        points.set(bin, point);
        decisions.set(bin, decided);

        const split<D> off = point.minus(decided);
        const auto weight = hn::LoadU(d, weights + bin);
        const auto slope = hn::LoadU(d, phase_slopes + bin);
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
    const auto sum = [d](auto parts) HWY_ATTR { return of_lanes<total::sum>(d, parts); };
    return {sum(phase_score), sum(delay_score), sum(phase_information), sum(delay_information),
            sum(error)};
}

template <class D>
HWY_INLINE void adapt_by(D d,
                         tracked_bins& bins,
                         const float* phase_slopes,
                         float phase,
                         float delay,
                         float step,
                         gr_complex* symbol)
{
    const split_view<D> points(bins.points);
    const split_view<D> decisions(bins.decided);
    const split_view<D> inverse(bins.inverse);
    const float* reliability = bins.reliability.data();
    float* weights = bins.weights.data();
    for (int bin = 0, count = bins.count; bin < count; bin += hn::Lanes(d)) {
        const auto angle =
            hn::MulAdd(hn::LoadU(d, phase_slopes + bin), hn::Set(d, delay), hn::Set(d, phase));
        const auto cosine = hn::MulAdd(hn::Mul(angle, angle), hn::Set(d, -0.5F), hn::Set(d, 1));
        const split<D> point = points.at(bin).times_conj({cosine, angle});
        point.store(symbol + bin);

        const split<D> decided = decisions.at(bin);
        const split<D> excess = point.minus(decided).times_conj(decided);
        const auto gain = hn::Mul(hn::LoadU(d, reliability + bin), hn::Set(d, step));
        const split<D> conj_factor(hn::NegMulAdd(gain, excess.re, hn::Set(d, 1)),
                                   hn::Mul(gain, excess.im));
        inverse.set(bin, inverse.at(bin).times_conj(conj_factor));
        hn::StoreU(hn::Div(hn::LoadU(d, weights + bin), conj_factor.power()), d, weights + bin);
    }
}

} // namespace

// NOLINTBEGIN(bugprone-branch-clone,misc-redundant-expression): on some targets, wide is narrow.
void equalize(tracked_bins& bins,
              const gr_complex* spectrum,
              carrier_phases phases,
              gr_complex* symbol)
{
    fits_wide(bins.count) ? equalize_by(wide(), bins, spectrum, phases, symbol)
                          : equalize_by(narrow(), bins, spectrum, phases, symbol);
}

drift_sums decide(tracked_bins& bins,
                  const gr_complex* symbol,
                  const point_grid& grid,
                  const float* phase_slopes)
{
    return fits_wide(bins.count) ? decide_by(wide(), bins, symbol, grid, phase_slopes)
                                 : decide_by(narrow(), bins, symbol, grid, phase_slopes);
}

void adapt(tracked_bins& bins,
           const float* phase_slopes,
           float phase,
           float delay,
           float step,
           gr_complex* symbol)
{
    fits_wide(bins.count) ? adapt_by(wide(), bins, phase_slopes, phase, delay, step, symbol)
                          : adapt_by(narrow(), bins, phase_slopes, phase, delay, step, symbol);
}
// NOLINTEND(bugprone-branch-clone,misc-redundant-expression)

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(equalize);
HWY_EXPORT(decide);
HWY_EXPORT(adapt);

void equalize(tracked_bins& bins,
              const gr_complex* spectrum,
              carrier_phases phases,
              gr_complex* symbol)
{
    HWY_DYNAMIC_DISPATCH(equalize)(bins, spectrum, phases, symbol);
}

drift_sums decide(tracked_bins& bins,
                  const gr_complex* symbol,
                  const point_grid& grid,
                  const float* phase_slopes)
{
    return HWY_DYNAMIC_DISPATCH(decide)(bins, symbol, grid, phase_slopes);
}

void adapt(tracked_bins& bins,
           const float* phase_slopes,
           float phase,
           float delay,
           float step,
           gr_complex* symbol)
{
    HWY_DYNAMIC_DISPATCH(adapt)(bins, phase_slopes, phase, delay, step, symbol);
}

} // namespace gr::slm::kernels
#endif
