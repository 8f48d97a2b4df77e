// SPDX-License-Identifier: GPL-3.0-or-later
// A candidate's peak power in floats. Highway includes this once for each target.
#if defined(SLM_EXACT_PEAK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_EXACT_PEAK_INL_H
#undef SLM_EXACT_PEAK_INL_H
#else
#define SLM_EXACT_PEAK_INL_H
#endif

#include "selection/transform/plane_vectors-inl.h"

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {

//! max(|a + b|^2, |a - b|^2) = |a|^2 + |b|^2 + 2 |Re(a conj(b))|
template <class V>
HWY_INLINE V pair_peak(const sample_pair<V>& pair)
{
    const V a_power = hn::MulAdd(pair.a_re, pair.a_re, hn::Mul(pair.a_im, pair.a_im));
    const V both = hn::MulAdd(pair.b_re, pair.b_re, hn::MulAdd(pair.b_im, pair.b_im, a_power));
    const V cross = hn::MulAdd(pair.a_re, pair.b_re, hn::Mul(pair.a_im, pair.b_im));
    return hn::MulAdd(hn::Abs(cross), hn::Set(wide(), 2), both);
}

HWY_INLINE hn::Vec<wide>
peaks_at(const float* at, size_t quarter_len, const comb_planes::runs& runs)
{
    const auto pairs = paired(combs_at(wide(), at, quarter_len, runs));
    return hn::Max(pair_peak(pairs.early), pair_peak(pairs.late));
}

//! The peak in every second plane from `first` on. A `FixedLen` other than 0 is the quarter's.
template <size_t FixedLen>
HWY_NOINLINE float alternate_peak(const comb_planes::shape& shape,
                                  const float* planes,
                                  int first,
                                  const comb_planes::runs& runs)
{
    const wide d;
    const size_t lanes = hn::Lanes(d);
    const size_t quarter_len = FixedLen != 0 ? FixedLen : shape.quarter_len;
    const size_t rest = quarter_len % lanes;
    auto peaks = hn::Zero(d);
    for (int number = first; number < shape.planes; number += 2) {
        const float* at = planes + number * shape.plane_len();
        for (size_t vectors = quarter_len / lanes; vectors > 0; --vectors, at += lanes) {
            peaks = hn::Max(peaks, peaks_at(at, quarter_len, runs));
        }
        if (rest != 0) {
            const auto last = peaks_at(at, quarter_len, runs);
            peaks = hn::Max(peaks, hn::IfThenElseZero(hn::FirstN(d, rest), last));
        }
    }
    return of_lanes<total::highest>(d, peaks);
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
