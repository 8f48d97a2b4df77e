// SPDX-License-Identifier: GPL-3.0-or-later
// The vector arithmetic of lane_transform. Highway includes this once for each target.
#if defined(SLM_LANE_POINTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_LANE_POINTS_INL_H
#undef SLM_LANE_POINTS_INL_H
#else
#define SLM_LANE_POINTS_INL_H
#endif

#include "selection/transform/lane_tables.h"
#include "selection/transform/plane_vectors-inl.h"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE::points {

constexpr size_t row_len = lane_tables::row_len;
constexpr hn::CappedTag<float, row_len> d;
constexpr size_t lanes = hn::MaxLanes(d);
//! So many vectors side by side make a row.
constexpr size_t columns = row_len / lanes;
using vector = hn::Vec<decltype(d)>;

// An implicit constructor would lack the target's attributes, which NEON's vectors need.
struct point {
    HWY_INLINE point() {}
    HWY_INLINE point(vector real, vector imaginary) : re(real), im(imaginary) {}

    vector re;
    vector im;
};

//! One column of four rows.
struct four_points {
    HWY_INLINE four_points() {}
    HWY_INLINE four_points(point one, point two, point three, point four)
        : first(one),
          second(two),
          third(three),
          fourth(four)
    {
    }

    point first;
    point second;
    point third;
    point fourth;
};

HWY_INLINE point load(const lane_tables::row& row, size_t column)
{
    return {load_held(d, row.re + column * lanes), load_held(d, row.im + column * lanes)};
}

HWY_INLINE four_points load(const lane_tables::row* rows, size_t column)
{
    return {load(rows[0], column), load(rows[1], column), load(rows[2], column),
            load(rows[3], column)};
}

HWY_INLINE point load(const gr_complex* samples)
{
    point value;
    hn::LoadInterleaved2(d, reinterpret_cast<const float*>(samples), value.re, value.im);
    return value;
}

HWY_INLINE void store(point value, lane_tables::row& row, size_t column)
{
    hn::Store(value.re, d, row.re + column * lanes);
    hn::Store(value.im, d, row.im + column * lanes);
}

HWY_INLINE void store(four_points values, lane_tables::row* rows, size_t column)
{
    store(values.first, rows[0], column);
    store(values.second, rows[1], column);
    store(values.third, rows[2], column);
    store(values.fourth, rows[3], column);
}

HWY_INLINE point sum(point a, point b)
{
    return {hn::Add(a.re, b.re), hn::Add(a.im, b.im)};
}

HWY_INLINE point difference(point a, point b)
{
    return {hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)};
}

HWY_INLINE point product(point a, point b)
{
    return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
            hn::MulAdd(a.re, b.im, hn::Mul(a.im, b.re))};
}

HWY_INLINE point in_all_lanes(const gr_complex& value)
{
    return {hn::Set(d, value.real()), hn::Set(d, value.imag())};
}

HWY_INLINE point product(point a, const gr_complex& b)
{
    return product(a, in_all_lanes(b));
}

HWY_INLINE four_points turned(four_points in, const gr_complex* three_turns)
{
    return {in.first, product(in.second, three_turns[0]), product(in.third, three_turns[1]),
            product(in.fourth, three_turns[2])};
}

//! The first twiddle is taken to be 1.
HWY_INLINE four_points turned(four_points in, const lane_tables::row* twiddles, size_t column)
{
    return {in.first, product(in.second, load(twiddles[1], column)),
            product(in.third, load(twiddles[2], column)),
            product(in.fourth, load(twiddles[3], column))};
}

//! Adds the squares of a point's parts to those of `sums`.
HWY_INLINE point plus_squares(point sums, point a)
{
    return {hn::MulAdd(a.re, a.re, sums.re), hn::MulAdd(a.im, a.im, sums.im)};
}

//! Per lane, the sum of the four powers.
HWY_INLINE vector energy(four_points in)
{
    point sums(hn::Mul(in.first.re, in.first.re), hn::Mul(in.first.im, in.first.im));
    sums = plus_squares(plus_squares(plus_squares(sums, in.second), in.third), in.fourth);
    return hn::Add(sums.re, sums.im);
}

//! The second half of a radix-4 butterfly.
HWY_INLINE four_points joined_pairs(point even_sum, point even, point odd_sum, point odd)
{
    return {sum(even_sum, odd_sum),
            {hn::Sub(even.re, odd.im), hn::Add(even.im, odd.re)},
            difference(even_sum, odd_sum),
            {hn::Add(even.re, odd.im), hn::Sub(even.im, odd.re)}};
}

HWY_INLINE four_points butterfly(four_points in)
{
    return joined_pairs(sum(in.first, in.third), difference(in.first, in.third),
                        sum(in.second, in.fourth), difference(in.second, in.fourth));
}

//! a + twiddle * b
HWY_INLINE point turned_sum(point a, point b, point twiddle)
{
    return {hn::NegMulAdd(b.im, twiddle.im, hn::MulAdd(b.re, twiddle.re, a.re)),
            hn::MulAdd(b.re, twiddle.im, hn::MulAdd(b.im, twiddle.re, a.im))};
}

//! a - b, from a and a + b.
HWY_INLINE point mirrored(point a, point sum)
{
    return {hn::MulSub(a.re, hn::Set(d, 2), sum.re), hn::MulSub(a.im, hn::Set(d, 2), sum.im)};
}

/*!
 * A butterfly that first turns the points by the four twiddles, of which the first is taken to be 1
 * unless `All`.
 *
 * The even pair saves two operations by fused multiply-adds. The odd pair could too, but its longer
 * chain of dependent operations would cost more.
 */
template <bool All>
HWY_INLINE four_points butterfly(four_points in, const lane_tables::row* twiddles, size_t column)
{
    const point first = All ? product(in.first, load(twiddles[0], column)) : in.first;
    const point second = product(in.second, load(twiddles[1], column));
    const point fourth = product(in.fourth, load(twiddles[3], column));
    const point even_sum = turned_sum(first, in.third, load(twiddles[2], column));
    return joined_pairs(even_sum, mirrored(first, even_sum), sum(second, fourth),
                        difference(second, fourth));
}

//! a + j * factor * b
HWY_INLINE point plus_j_times(point a, vector factor, point b)
{
    return {hn::NegMulAdd(factor, b.im, a.re), hn::MulAdd(factor, b.re, a.im)};
}

//! A butterfly that first turns the points by 1, w, w^-2 and w^-1. With w = cos (1 + j tan),
//! b w +- d / w is cos ((b +- d) + j tan (b -+ d)).
HWY_INLINE four_points butterfly(four_points in, const lane_tables::first_twiddles& twiddles)
{
    const point even_sum = turned_sum(in.first, in.third, in_all_lanes(twiddles.third));
    const point even = mirrored(in.first, even_sum);
    const vector tan = hn::Set(d, twiddles.tan);
    const point both = sum(in.second, in.fourth);
    const point apart = difference(in.second, in.fourth);
    const point odd_sum = plus_j_times(both, tan, apart);
    const point odd = plus_j_times(apart, tan, both);
    const vector cos = hn::Set(d, twiddles.cos);
    return {
        {hn::MulAdd(cos, odd_sum.re, even_sum.re), hn::MulAdd(cos, odd_sum.im, even_sum.im)},
        plus_j_times(even, cos, odd),
        {hn::NegMulAdd(cos, odd_sum.re, even_sum.re), hn::NegMulAdd(cos, odd_sum.im, even_sum.im)},
        {hn::MulAdd(cos, odd.im, even.re), hn::NegMulAdd(cos, odd.re, even.im)}};
}

//! Transposes four by four values within each block.
template <class D, class V>
HWY_INLINE void transpose_lanes(D tag, V& first, V& second, V& third, V& fourth)
{
    const hn::Repartition<uint64_t, D> pairs;
    const auto early_low = hn::BitCast(pairs, hn::InterleaveLower(tag, first, second));
    const auto early_high = hn::BitCast(pairs, hn::InterleaveUpper(tag, first, second));
    const auto late_low = hn::BitCast(pairs, hn::InterleaveLower(tag, third, fourth));
    const auto late_high = hn::BitCast(pairs, hn::InterleaveUpper(tag, third, fourth));
    first = hn::BitCast(tag, hn::InterleaveLower(pairs, early_low, late_low));
    second = hn::BitCast(tag, hn::InterleaveUpper(pairs, early_low, late_low));
    third = hn::BitCast(tag, hn::InterleaveLower(pairs, early_high, late_high));
    fourth = hn::BitCast(tag, hn::InterleaveUpper(pairs, early_high, late_high));
}

HWY_INLINE four_points lanes_as_rows(four_points in)
{
    transpose_lanes(d, in.first.re, in.second.re, in.third.re, in.fourth.re);
    transpose_lanes(d, in.first.im, in.second.im, in.third.im, in.fourth.im);
    return in;
}

//! The even blocks of both vectors, or the odd ones.
template <bool Odd, class D, class V>
HWY_INLINE V alternate_blocks([[maybe_unused]] D tag, V low, V high)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    // Highway has no operation for this.
    return {_mm512_shuffle_f32x4(low.raw, high.raw, Odd ? 0xdd : 0x88)};
#else
    static_assert(lanes <= 8);
    if constexpr (Odd) {
        // ConcatUpperUpper would be one instruction, but a slow one on the first Zen.
        const auto lowered = hn::ZeroExtendVector(tag, hn::UpperHalf(hn::Half<D>(), low));
        return hn::ConcatUpperLower(tag, high, lowered);
    } else {
        return hn::ConcatLowerLower(tag, high, low);
    }
#endif
}

template <bool Odd>
HWY_INLINE point alternate_blocks(point low, point high)
{
    return {alternate_blocks<Odd>(d, low.re, high.re), alternate_blocks<Odd>(d, low.im, high.im)};
}

//! Reorders a column such that the rows' first blocks come first, then their second, and so on.
HWY_INLINE four_points block_by_block(four_points in)
{
    for (size_t blocks = lanes / 4; blocks > 1; blocks /= 2) {
        in = {alternate_blocks<false>(in.first, in.second),
              alternate_blocks<false>(in.third, in.fourth),
              alternate_blocks<true>(in.first, in.second),
              alternate_blocks<true>(in.third, in.fourth)};
    }
    return in;
}

//! Fills a vector with blocks that lie `step` floats apart.
template <class D>
HWY_INLINE hn::Vec<D> load_blocks(D tag, const float* first, [[maybe_unused]] size_t step)
{
    if constexpr (hn::MaxLanes(D()) <= 4) {
        return hn::LoadU(tag, first);
    } else {
        const hn::Half<D> half;
        const float* later = first + hn::MaxLanes(half) / 4 * step;
        return hn::Combine(tag, load_blocks(half, later, step), load_blocks(half, first, step));
    }
}

//! A column of four rows whose four by four blocks are transposed on the way.
HWY_INLINE four_points load_blocks_as_rows(const lane_tables::row* rows, size_t column)
{
    if constexpr (columns == 1) {
        return block_by_block(load(rows, column));
    } else {
        const lane_tables::row& row = rows[column * lanes / 4];
        const auto block = [&](size_t place) HWY_ATTR {
            return point(held(load_blocks(d, row.re + place, 2 * row_len)),
                         held(load_blocks(d, row.im + place, 2 * row_len)));
        };
        return {block(0), block(4), block(8), block(12)};
    }
}

} // namespace gr::slm::HWY_NAMESPACE::points
HWY_AFTER_NAMESPACE();
#endif

#endif
