// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/comb_kernels.h"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/comb_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using wide = hn::ScalableTag<float>;
// A quarter has at least four samples.
using narrow = hn::CappedTag<float, 4>;

float energy(const gr_complex* symbol, int count)
{
    const hn::CappedTag<float, 8> d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    const auto* parts = reinterpret_cast<const float*>(symbol);
    auto front = hn::Zero(d);
    auto back = hn::Zero(d);
    int n = 0;
    for (; n + 2 * lanes <= 2 * count; n += 2 * lanes) {
        const auto first = hn::LoadU(d, parts + n);
        const auto second = hn::LoadU(d, parts + n + lanes);
        front = hn::MulAdd(first, first, front);
        back = hn::MulAdd(second, second, back);
    }
    if (n < 2 * count) {
        const auto last = hn::LoadU(d, parts + n);
        front = hn::MulAdd(last, last, front);
    }
    return hn::GetLane(hn::SumOfLanes(d, hn::Add(front, back)));
}

//! Stores Re(j^e x) in each quarter from `Quarter` up to `End`.
template <int Quarter, int End, class D>
HWY_INLINE void store_quarters(D d, hn::Vec<D> re, hn::Vec<D> im, int quarter_len, float* at)
{
    if constexpr (Quarter < End) {
        constexpr int turns = comb_planes::turns[Quarter];
        const auto part = turns % 2 == 0 ? re : im;
        hn::StoreU(turns == 1 || turns == 2 ? hn::Neg(part) : part, d, at + Quarter * quarter_len);
        store_quarters<Quarter + 1, End>(d, re, im, quarter_len, at);
    }
}

template <int Comb, class D>
HWY_INLINE void
fill_comb(D d, const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    const int lanes = static_cast<int>(hn::Lanes(d));
    for (int next = 0; next < quarter_len; next += lanes) {
        // The last vector overlaps the one before it if the lanes do not divide the quarter.
        const int t = std::min(next, quarter_len - lanes);
        hn::Vec<D> re;
        hn::Vec<D> im;
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(combs + Comb * quarter_len + t), re,
                             im);
        if constexpr (Comb > 0) {
            const auto cos = hn::LoadU(d, twiddles + (2 * Comb - 2) * quarter_len + t);
            const auto sin = hn::LoadU(d, twiddles + (2 * Comb - 1) * quarter_len + t);
            const auto turned = hn::NegMulAdd(im, sin, hn::Mul(re, cos));
            im = hn::MulAdd(re, sin, hn::Mul(im, cos));
            re = turned;
        }
        store_quarters<comb_planes::first[Comb], comb_planes::first[Comb + 1]>(
            d, re, im, quarter_len, plane + t);
    }
}

template <class D>
void fill_combs(D d, const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    fill_comb<0>(d, combs, twiddles, quarter_len, plane);
    fill_comb<1>(d, combs, twiddles, quarter_len, plane);
    fill_comb<2>(d, combs, twiddles, quarter_len, plane);
    fill_comb<3>(d, combs, twiddles, quarter_len, plane);
}

void fill_plane(const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    if (quarter_len >= static_cast<int>(hn::Lanes(wide()))) {
        fill_combs(wide(), combs, twiddles, quarter_len, plane);
    } else {
        fill_combs(narrow(), combs, twiddles, quarter_len, plane);
    }
}

//! max(|a + b|^2, |a - b|^2) = |a|^2 + |b|^2 + 2 |Re(a conj(b))|
template <class D, class V = hn::Vec<D>>
HWY_INLINE V pair_peak(D d, V a_re, V a_im, V b_re, V b_im)
{
    const V a_power = hn::MulAdd(a_re, a_re, hn::Mul(a_im, a_im));
    const V both = hn::MulAdd(b_re, b_re, hn::MulAdd(b_im, b_im, a_power));
    const V cross = hn::MulAdd(a_re, b_re, hn::Mul(a_im, b_im));
    return hn::MulAdd(hn::Abs(cross), hn::Set(d, 2), both);
}

//! Per lane, the highest power among four samples a quarter symbol apart: a radix-4 butterfly.
template <class D>
HWY_INLINE hn::Vec<D>
butterfly_peak(D d, const float* at, int quarter_len, const comb_planes::runs& runs)
{
    const auto re0 = hn::LoadU(d, at);
    const auto im0 = hn::LoadU(d, at + quarter_len);
    const auto re1 = hn::LoadU(d, at + runs.re[0]);
    const auto im1 = hn::LoadU(d, at + runs.im[0]);
    const auto re2 = hn::LoadU(d, at + runs.re[1]);
    const auto im2 = hn::LoadU(d, at + runs.im[1]);
    const auto re3 = hn::LoadU(d, at + runs.re[2]);
    const auto im3 = hn::LoadU(d, at + runs.im[2]);
    return hn::Max(
        pair_peak(d, hn::Add(re0, re2), hn::Add(im0, im2), hn::Add(re1, re3), hn::Add(im1, im3)),
        pair_peak(d, hn::Sub(re0, re2), hn::Sub(im0, im2), hn::Sub(im3, im1), hn::Sub(re1, re3)));
}

//! A candidate's peak, or `dropped_peak` as soon as it passes `bound`.
template <class D>
HWY_INLINE float
bounded_peak(D d, const comb_planes::view& planes, const comb_planes::runs runs, float bound)
{
    const int lanes = static_cast<int>(hn::Lanes(d));
    const int quarter_len = planes.quarter_len;
    const int last = quarter_len - lanes;
    const auto limit = hn::Set(d, bound);
    auto peak = hn::Zero(d);
    const float* plane = planes.data;
    for (int p = 0; p < planes.count; ++p, plane += comb_planes::quarters * quarter_len) {
        for (int t = 0; t < quarter_len; t += 2 * lanes) {
            const auto first = butterfly_peak(d, plane + std::min(t, last), quarter_len, runs);
            const auto second =
                butterfly_peak(d, plane + std::min(t + lanes, last), quarter_len, runs);
            peak = hn::Max(peak, hn::Max(first, second));
            if (!hn::AllFalse(d, hn::Gt(peak, limit))) {
                return dropped_peak;
            }
        }
    }
    return hn::GetLane(hn::MaxOfLanes(d, peak));
}

template <class D>
search_outcome search_in_order(D d,
                               const comb_planes::view planes,
                               const comb_planes::runs* candidates,
                               int count,
                               float good_enough,
                               float* peaks)
{
    float lowest = dropped_peak;
    int tried = 0;
    while (tried < count && lowest >= good_enough) {
        const float peak = bounded_peak(d, planes, candidates[tried], lowest * tie_factor);
        peaks[tried++] = peak;
        lowest = std::min(lowest, peak);
    }
    return {tried, lowest};
}

search_outcome search_planes(const comb_planes::view& planes,
                             const comb_planes::runs* candidates,
                             int count,
                             float good_enough,
                             float* peaks)
{
    if (planes.quarter_len >= static_cast<int>(hn::Lanes(wide()))) {
        return search_in_order(wide(), planes, candidates, count, good_enough, peaks);
    }
    return search_in_order(narrow(), planes, candidates, count, good_enough, peaks);
}

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(energy);
HWY_EXPORT(fill_plane);
HWY_EXPORT(search_planes);

float energy(const gr_complex* symbol, int count)
{
    return HWY_DYNAMIC_DISPATCH(energy)(symbol, count);
}

void fill_plane(const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    HWY_DYNAMIC_DISPATCH(fill_plane)(combs, twiddles, quarter_len, plane);
}

search_outcome search_planes(const comb_planes::view& planes,
                             const comb_planes::runs* candidates,
                             int count,
                             float good_enough,
                             float* peaks)
{
    return HWY_DYNAMIC_DISPATCH(search_planes)(planes, candidates, count, good_enough, peaks);
}

} // namespace gr::slm::kernels
#endif
