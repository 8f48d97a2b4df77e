// SPDX-License-Identifier: GPL-3.0-or-later
// What the kernels on comb planes share. Highway includes this once for each target.
#if defined(SLM_PLANE_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_PLANE_VECTORS_INL_H
#undef SLM_PLANE_VECTORS_INL_H
#else
#define SLM_PLANE_VECTORS_INL_H
#endif

#include "common/held_vectors-inl.h"
#include "common/lane_totals-inl.h"
#include "selection/transform/comb_planes.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using wide = hn::ScalableTag<float>;
// A quarter has at least four samples.
using narrow = hn::CappedTag<float, 4>;

HWY_INLINE bool fits_wide(const comb_planes::shape& shape)
{
    return shape.quarter_len >= static_cast<int>(hn::Lanes(wide()));
}

//! Stores a vector of a comb's times, with the right part and sign, in each of its quarters.
template <const comb_planes::order& Order, class D, class V>
HWY_INLINE void store_quarters(D d, size_t comb, V re, V im, size_t quarter_len, float* at)
{
    const int end = Order.first[comb + 1];
#pragma GCC unroll 6
    for (int quarter = Order.first[comb]; quarter < end; ++quarter) {
        const int turns = Order.turns[quarter];
        const V values = turns % 2 == 0 ? re : im;
        hn::StoreU(comb_planes::is_negated(turns) ? hn::Neg(values) : values, d,
                   at + quarter * quarter_len);
    }
}

//! Two samples half a symbol apart are a + b and a - b.
template <class V>
struct sample_pair {
    V a_re;
    V a_im;
    V b_re;
    V b_im;
};

template <class V>
struct sample_pairs {
    sample_pair<V> early;
    sample_pair<V> late;
};

template <class V>
struct comb_vectors {
    V re0, im0, re1, im1, re2, im2, re3, im3;
};

//! `Interleaved` planes lie together, with their samples in turn.
template <size_t Interleaved = 1, class D>
HWY_INLINE comb_vectors<hn::Vec<D>>
combs_at(D d, const hn::TFromD<D>* at, size_t quarter_len, const comb_planes::runs& runs)
{
    return {hn::LoadU(d, at),
            hn::LoadU(d, at + Interleaved * quarter_len),
            hn::LoadU(d, at + Interleaved * runs.re[0]),
            hn::LoadU(d, at + Interleaved * runs.im[0]),
            hn::LoadU(d, at + Interleaved * runs.re[1]),
            hn::LoadU(d, at + Interleaved * runs.im[1]),
            hn::LoadU(d, at + Interleaved * runs.re[2]),
            hn::LoadU(d, at + Interleaved * runs.im[2])};
}

//! The first stage of a radix-4 butterfly: the pairs at the combs' time and a quarter symbol later.
template <class V>
HWY_INLINE sample_pairs<V> paired(const comb_vectors<V>& combs)
{
    const V re0 = held(combs.re0);
    const V im0 = held(combs.im0);
    const V re1 = held(combs.re1);
    const V im1 = held(combs.im1);
    const V re2 = held(combs.re2);
    const V im2 = held(combs.im2);
    const V re3 = held(combs.re3);
    const V im3 = held(combs.im3);
    return {{hn::Add(re0, re2), hn::Add(im0, im2), hn::Add(re1, re3), hn::Add(im1, im3)},
            {hn::Sub(re0, re2), hn::Sub(im0, im2), hn::Sub(im3, im1), hn::Sub(re1, re3)}};
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
