// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/plane_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/plane_kernels.cc"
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

template <class D>
HWY_INLINE void advance(D d, const float* table, int fft_len, gr_complex* symbol)
{
    const int count = 2 * fft_len;
#if HWY_TARGET == HWY_SCALAR
    for (int n = 0; n < count; n += 2 * hn::Lanes(d)) {
        *symbol++ *= gr_complex(table[n], table[count + n + 1]);
    }
#else
    auto* parts = reinterpret_cast<float*>(symbol);
    const auto turn = [&](auto tag, int n) HWY_ATTR {
        const auto values = hn::LoadU(tag, parts + n);
        const auto cross = hn::Mul(hn::Reverse2(tag, values), hn::LoadU(tag, table + count + n));
        hn::StoreU(hn::MulAdd(values, hn::LoadU(tag, table + n), cross), tag, parts + n);
    };
    const int lanes = static_cast<int>(hn::Lanes(d));
    int n = 0;
#pragma GCC unroll 8
    for (; n + lanes <= count; n += lanes) {
        turn(d, n);
    }
    for (; n < count; n += static_cast<int>(hn::Lanes(narrow()))) {
        turn(narrow(), n);
    }
#endif
}

//! Stores Re(j^e x) in each quarter from `Quarter` up to `End`.
template <const comb_planes::order& Order, int Quarter, int End, class D>
HWY_INLINE void store_quarters(D d, hn::Vec<D> re, hn::Vec<D> im, int quarter_len, float* at)
{
    if constexpr (Quarter < End) {
        constexpr int turns = Order.turns[Quarter];
        const auto part = turns % 2 == 0 ? re : im;
        hn::StoreU(turns == 1 || turns == 2 ? hn::Neg(part) : part, d, at + Quarter * quarter_len);
        store_quarters<Order, Quarter + 1, End>(d, re, im, quarter_len, at);
    }
}

template <const comb_planes::order& Order, int Comb, class D>
HWY_INLINE void
fill_comb(D d, const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    const int lanes = static_cast<int>(hn::Lanes(d));
#pragma GCC unroll 2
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
        store_quarters<Order, Order.first[Comb], Order.first[Comb + 1]>(
            d, re, im, quarter_len, plane + t);
    }
}

template <const comb_planes::order& Order, class D>
HWY_INLINE void
fill_all(D d, int quarter_len, const plane_tables tables, fft_plan& ifft, float* plane)
{
    const gr_complex* combs = ifft.out();
    for (int number = 1; number <= tables.planes; ++number) {
        ifft.execute();
        if (number < tables.planes) {
            advance(d, tables.advance, 4 * quarter_len, ifft.in());
        }
        fill_comb<Order, 0>(d, combs, tables.twiddles, quarter_len, plane);
        fill_comb<Order, 1>(d, combs, tables.twiddles, quarter_len, plane);
        fill_comb<Order, 2>(d, combs, tables.twiddles, quarter_len, plane);
        fill_comb<Order, 3>(d, combs, tables.twiddles, quarter_len, plane);
        plane += Order.quarters() * quarter_len;
    }
}

template <const comb_planes::order& Order>
void fill_in_order(const plane_tables& tables, fft_plan& ifft, float* planes)
{
    // At the commonest sizes a constant length unrolls the loops and folds the addresses.
    if (tables.quarter_len < static_cast<int>(hn::Lanes(wide()))) {
        fill_all<Order>(narrow(), tables.quarter_len, tables, ifft, planes);
    } else if (tables.quarter_len == 16) {
        fill_all<Order>(wide(), 16, tables, ifft, planes);
    } else if (tables.quarter_len == 64) {
        fill_all<Order>(wide(), 64, tables, ifft, planes);
    } else {
        fill_all<Order>(wide(), tables.quarter_len, tables, ifft, planes);
    }
}

void fill_planes(const plane_tables& tables, fft_plan& ifft, float* planes)
{
    if (&tables.order == &comb_planes::plain_rows) {
        fill_in_order<comb_planes::plain_rows>(tables, ifft, planes);
    } else {
        fill_in_order<comb_planes::any_rows>(tables, ifft, planes);
    }
}

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(energy);
HWY_EXPORT(fill_planes);

float energy(const gr_complex* symbol, int count)
{
    return HWY_DYNAMIC_DISPATCH(energy)(symbol, count);
}

void fill_planes(const plane_tables& tables, fft_plan& ifft, float* planes)
{
    HWY_DYNAMIC_DISPATCH(fill_planes)(tables, ifft, planes);
}

} // namespace gr::slm::kernels
#endif
