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

template <class V>
HWY_INLINE V powers(V re, V im)
{
    return hn::MulAdd(re, re, hn::Mul(im, im));
}

template <class V>
HWY_INLINE V pair_peak(const sample_pair<V>& pair)
{
    return hn::Max(powers(hn::Add(pair.a_re, pair.b_re), hn::Add(pair.a_im, pair.b_im)),
                   powers(hn::Sub(pair.a_re, pair.b_re), hn::Sub(pair.a_im, pair.b_im)));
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
