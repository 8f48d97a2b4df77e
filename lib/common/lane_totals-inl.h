// SPDX-License-Identifier: GPL-3.0-or-later
// One figure from all lanes of a vector. Highway includes this once for each target.
#if defined(SLM_LANE_TOTALS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_LANE_TOTALS_INL_H
#undef SLM_LANE_TOTALS_INL_H
#else
#define SLM_LANE_TOTALS_INL_H
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

enum class total { sum, highest, lowest };

//! Highway's own reductions work at full width throughout. Halving a wide vector is quicker.
template <total Total, class D>
HWY_INLINE hn::TFromD<D> of_lanes([[maybe_unused]] D d, hn::Vec<D> values)
{
#if HWY_TARGET != HWY_SCALAR
    if constexpr (hn::MaxLanes(D()) > 4) {
        const hn::Half<D> half;
        const auto low = hn::LowerHalf(half, values);
        const auto high = hn::UpperHalf(half, values);
        return of_lanes<Total>(half, Total == total::sum       ? hn::Add(low, high)
                                     : Total == total::highest ? hn::Max(low, high)
                                                               : hn::Min(low, high));
    }
#endif
    return hn::GetLane(Total == total::sum       ? hn::SumOfLanes(d, values)
                       : Total == total::highest ? hn::MaxOfLanes(d, values)
                                                 : hn::MinOfLanes(d, values));
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
