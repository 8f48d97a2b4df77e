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

//! Advances the four bins from `bin` on by one plane. `from` may be `to`.
HWY_INLINE void
advance(const float* table, int fft_len, int bin, const gr_complex* from, gr_complex* to)
{
    const float* cos = table + 2 * bin;
    const float* sin = cos + 2 * fft_len;
#if HWY_TARGET == HWY_SCALAR
    for (int n = 0; n < 4; ++n) {
        to[n] = from[n] * gr_complex(cos[2 * n], sin[2 * n + 1]);
    }
#else
    const hn::CappedTag<float, 8> d;
    for (size_t n = 0; n < 8; n += hn::Lanes(d)) {
        const auto parts = hn::LoadU(d, reinterpret_cast<const float*>(from) + n);
        const auto cross = hn::Mul(hn::Reverse2(d, parts), hn::LoadU(d, sin + n));
        hn::StoreU(hn::MulAdd(parts, hn::LoadU(d, cos + n), cross), d,
                   reinterpret_cast<float*>(to) + n);
    }
#endif
}

HWY_INLINE void copy_four(const gr_complex* from, gr_complex* to)
{
    const hn::CappedTag<float, 8> d;
    for (size_t n = 0; n < 8; n += hn::Lanes(d)) {
        hn::StoreU(hn::LoadU(d, reinterpret_cast<const float*>(from) + n), d,
                   reinterpret_cast<float*>(to) + n);
    }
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
        store_quarters<Order, Order.first[Comb], Order.first[Comb + 1]>(d, re, im, quarter_len,
                                                                        plane + t);
    }
}

template <const comb_planes::order& Order, class D>
HWY_INLINE void
fill_plane(D d, const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    fill_comb<Order, 0>(d, combs, twiddles, quarter_len, plane);
    fill_comb<Order, 1>(d, combs, twiddles, quarter_len, plane);
    fill_comb<Order, 2>(d, combs, twiddles, quarter_len, plane);
    fill_comb<Order, 3>(d, combs, twiddles, quarter_len, plane);
}

template <const comb_planes::order& Order, class D>
HWY_INLINE void fill_at_once(
    D d, const plane_tables tables, const gr_complex* symbol, fft_plan& ifft, float* planes)
{
    const int fft_len = 4 * tables.quarter_len;
    gr_complex* in = ifft.in();
#pragma GCC unroll 2
    for (int bin = 0; bin < fft_len; bin += 4, in += 4 * tables.planes) {
        copy_four(symbol + bin, in);
        for (int number = 1; number < tables.planes; ++number) {
            advance(tables.advance, fft_len, bin, in + 4 * (number - 1), in + 4 * number);
        }
    }
    ifft.execute();
    const gr_complex* combs = ifft.out();
    for (int number = 0; number < tables.planes; ++number, combs += fft_len) {
        fill_plane<Order>(d, combs, tables.twiddles, tables.quarter_len, planes);
        planes += Order.quarters() * tables.quarter_len;
    }
}

template <const comb_planes::order& Order>
HWY_INLINE void
fill_in_turn(const plane_tables tables, const gr_complex* symbol, fft_plan& ifft, float* planes)
{
    const int fft_len = 4 * tables.quarter_len;
    gr_complex* in = ifft.in();
    for (int n = 0; n < tables.quarter_len; ++n) {
        for (int comb = 0; comb < 4; ++comb) {
            in[comb * tables.quarter_len + n] = symbol[4 * n + comb];
        }
    }
    for (int number = 1; number <= tables.planes; ++number) {
        ifft.execute();
        const int advanced = number < tables.planes ? fft_len : 0;
#pragma GCC unroll 4
        for (int bin = 0; bin < advanced; bin += 4) {
            advance(tables.advance, fft_len, bin, in + bin, in + bin);
        }
        fill_plane<Order>(wide(), ifft.out(), tables.twiddles, tables.quarter_len, planes);
        planes += Order.quarters() * tables.quarter_len;
    }
}

template <const comb_planes::order& Order>
void fill_in_order(const plane_tables& tables,
                   const gr_complex* symbol,
                   fft_plan& ifft,
                   float* planes)
{
    // At the commonest sizes, constants unroll the loops and fold the addresses.
    const auto fixed = [&](int quarter_len) {
        return plane_tables{Order, quarter_len, 4, tables.advance, tables.twiddles};
    };
    if (!is_short(tables.quarter_len)) {
        fill_in_turn<Order>(tables, symbol, ifft, planes);
        // NOLINTNEXTLINE(bugprone-branch-clone): on some targets, wide is narrow.
    } else if (tables.quarter_len < static_cast<int>(hn::Lanes(wide()))) {
        fill_at_once<Order>(narrow(), tables, symbol, ifft, planes);
    } else if (tables.quarter_len == 16 && tables.planes == 4) {
        fill_at_once<Order>(wide(), fixed(16), symbol, ifft, planes);
    } else if (tables.quarter_len == 64 && tables.planes == 4) {
        fill_at_once<Order>(wide(), fixed(64), symbol, ifft, planes);
    } else {
        fill_at_once<Order>(wide(), tables, symbol, ifft, planes);
    }
}

void fill_planes(const plane_tables& tables,
                 const gr_complex* symbol,
                 fft_plan& ifft,
                 float* planes)
{
    if (&tables.order == &comb_planes::plain_rows) {
        fill_in_order<comb_planes::plain_rows>(tables, symbol, ifft, planes);
    } else {
        fill_in_order<comb_planes::any_rows>(tables, symbol, ifft, planes);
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

void fill_planes(const plane_tables& tables,
                 const gr_complex* symbol,
                 fft_plan& ifft,
                 float* planes)
{
    HWY_DYNAMIC_DISPATCH(fill_planes)(tables, symbol, ifft, planes);
}

} // namespace gr::slm::kernels
#endif
