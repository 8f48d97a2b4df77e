// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/transform/lane_transform.h"

#include "common/sized_targets.h"

#include <hwy/cache_control.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/transform/lane_transform.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "selection/transform/lane_bins-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
#if HWY_TARGET != HWY_SCALAR
namespace points {
namespace {

//! The next symbol mostly follows this one in memory. More than a piece of 64 bins would stall.
HWY_INLINE void fetch_ahead(const lane_tables& tables, const gr_complex* symbol, size_t piece)
{
    const gr_complex* bins = symbol + 64 * (tables.subcombs + (piece & (tables.subcombs - 1)));
    for (size_t bin = 0; bin < 64; bin += 8) {
        hwy::Prefetch(bins + bin);
    }
}

//! Stores four vectors of a comb's times, evenly spaced, in each of its quarters.
template <const comb_planes::order& Order>
HWY_INLINE void store_comb(size_t comb, const four_points& times, size_t quarter_len, float* at)
{
    const size_t step = quarter_len / 4;
    store_quarters<Order>(d, comb, times.first.re, times.first.im, quarter_len, at);
    store_quarters<Order>(d, comb, times.second.re, times.second.im, quarter_len, at + step);
    store_quarters<Order>(d, comb, times.third.re, times.third.im, quarter_len, at + 2 * step);
    store_quarters<Order>(d, comb, times.fourth.re, times.fourth.im, quarter_len, at + 3 * step);
}

//! At N = 64, a plane has four vectors for each column: one comb after the other, in time order.
template <const comb_planes::order& Order>
HWY_INLINE void store_short(size_t number, const point& times, float* plane)
{
    store_quarters<Order>(d, number / columns, times.re, times.im, row_len,
                          plane + number % columns * lanes);
}

//! Takes one column from its first stage to the plane.
template <const comb_planes::order& Order>
HWY_INLINE void finish_short(const lane_tables& tables,
                             const lane_tables::plane_twiddles& twiddles,
                             size_t column,
                             four_points first_stage,
                             float* plane)
{
    const four_points second_stage =
        butterfly<true>(lanes_as_rows(first_stage), twiddles.second_stage.data(), column);
    const four_points times =
        block_by_block(turned(second_stage, tables.after_second_stage.data(), column));
    store_short<Order>(4 * column, times.first, plane);
    store_short<Order>(4 * column + 1, times.second, plane);
    store_short<Order>(4 * column + 2, times.third, plane);
    store_short<Order>(4 * column + 3, times.fourth, plane);
}

//! For N = 64. It takes one column at a time, as more would not fit in AVX2's registers.
template <const comb_planes::order& Order>
float fill_short(lane_tables& tables, const gr_complex* symbol, float* planes)
{
    lane_tables::row* bins = tables.bins[0].data();
    gather_combs(symbol, bins);
    fetch_ahead(tables, symbol, 0);
    const lane_tables::plane_twiddles* twiddles = tables.of_plane.data();
    vector sums = hn::Zero(d);
#pragma GCC unroll 4
    for (size_t column = 0; column < columns; ++column) {
        const four_points rows = load(bins, column);
        sums = hn::Add(sums, energy(rows));
        finish_short<Order>(tables, *twiddles, column, butterfly(rows), planes);
    }
    const float sum = of_lanes<total::sum>(d, sums);
    for (int left = tables.shape.planes - 1; left > 0; --left) {
        ++twiddles;
        planes += Order.quarters() * row_len;
#pragma GCC unroll 4
        for (size_t column = 0; column < columns; ++column) {
            finish_short<Order>(tables, *twiddles, column,
                                butterfly(load(bins, column), twiddles->first_stage), planes);
        }
    }
    return sum;
}

//! The first two stages of every subcomb. The results wait in memory, as the third stage needs
//! whole rows, which do not fit in AVX2's registers.
HWY_INLINE void first_stages(lane_tables& tables, size_t plane, size_t subcombs)
{
    const lane_tables::plane_twiddles& twiddles = tables.of_plane[plane];
    const lane_tables::four_rows* bins = tables.bins.data();
    lane_tables::four_rows* results = tables.second_stages.data();
#pragma GCC unroll 2
    for (size_t subcomb = 0; subcomb < subcombs; ++subcomb) {
#pragma GCC unroll 4
        for (size_t column = 0; column < columns; ++column) {
            const four_points rows = load(bins[subcomb].data(), column);
            const four_points first_stage =
                lanes_as_rows(plane == 0 ? butterfly(rows) : butterfly(rows, twiddles.first_stage));
            store(butterfly<false>(first_stage, twiddles.second_stage.data(), column),
                  results[subcomb].data(), column);
        }
    }
}

//! The third stage of one plane.
class third_stage
{
public:
    HWY_INLINE third_stage(const lane_tables& tables, size_t plane)
        : d_inputs(tables.second_stages.data()),
          d_twiddles(&tables.third_stage[plane * tables.subcombs]),
          d_after(tables.after_third_stage.data())
    {
    }

    //! A column of the subcomb's first 64 times.
    HWY_INLINE four_points times(size_t subcomb, size_t column) const
    {
        const four_points rows = load_blocks_as_rows(d_inputs[subcomb].data(), column);
        const lane_tables::row* twiddles = d_twiddles[subcomb].data();
        return subcomb == 0
                   ? butterfly<false>(rows, twiddles, column)
                   : turned(butterfly<true>(rows, twiddles, column), d_after[subcomb].data());
    }

private:
    const lane_tables::four_rows* d_inputs;
    const lane_tables::four_rows* d_twiddles;
    const lane_tables::three_turns* d_after;
};

//! For N = 256, where a subcomb is a comb.
template <const comb_planes::order& Order>
float fill_whole_combs(lane_tables& tables, const gr_complex* symbol, float* planes)
{
    const float sum = gather_subcombs(symbol, 4, tables.bins.data());
    const comb_planes::shape shape{&Order, 4 * row_len, tables.shape.planes};
    for (int plane = 0; plane < shape.planes; ++plane, planes += shape.plane_len()) {
        fetch_ahead(tables, symbol, plane);
        first_stages(tables, plane, 4);
        const third_stage third(tables, plane);
#pragma GCC unroll 4
        for (size_t comb = 0; comb < 4; ++comb) {
            for (size_t column = 0; column < columns; ++column) {
                store_comb<Order>(comb, third.times(comb, column), shape.quarter_len,
                                  planes + column * lanes);
            }
        }
    }
    return sum;
}

//! A fourth stage, of radix 2 or 4. It gives the comb's `number`th vector in each quarter of its
//! times.
HWY_INLINE four_points joined(const lane_tables& tables,
                              size_t comb,
                              const lane_tables::four_rows* parts,
                              size_t number)
{
    const size_t row = number / columns;
    const size_t column = number % columns;
    const gr_complex* turns = tables.after_joining[comb].data();
    const point first = load(parts[0][row], column);
    const point second = load(parts[1][row], column);
    if (tables.subcombs == 8) {
        const point later_first = load(parts[0][row + 2], column);
        const point later_second = load(parts[1][row + 2], column);
        return {sum(first, second), sum(later_first, later_second),
                product(difference(first, second), turns[0]),
                product(difference(later_first, later_second), turns[0])};
    }
    const four_points times =
        butterfly({first, second, load(parts[2][row], column), load(parts[3][row], column)});
    return comb == 0 ? times : turned(times, turns);
}

//! For N = 512 and 1024, where two or four subcombs make a comb.
template <const comb_planes::order& Order>
float fill_joined_combs(lane_tables& tables, const gr_complex* symbol, float* planes)
{
    const float sum = gather_subcombs(symbol, tables.subcombs, tables.bins.data());
    const comb_planes::shape shape = tables.shape;
    const size_t per_comb = tables.subcombs / 4;
    for (int plane = 0; plane < shape.planes; ++plane, planes += shape.plane_len()) {
        lane_tables::four_rows times[4][4];
        first_stages(tables, plane, tables.subcombs);
        const third_stage third(tables, plane);
        for (size_t number = 0; number < per_comb; ++number) {
            fetch_ahead(tables, symbol, plane * per_comb + number);
            for (size_t comb = 0; comb < 4; ++comb) {
                for (size_t column = 0; column < columns; ++column) {
                    store(third.times(4 * number + comb, column), times[comb][number].data(),
                          column);
                }
            }
        }
#pragma GCC unroll 4
        for (size_t comb = 0; comb < 4; ++comb) {
            for (size_t number = 0; number < per_comb * columns; ++number) {
                store_comb<Order>(comb, joined(tables, comb, times[comb], number),
                                  shape.quarter_len, planes + number * lanes);
            }
        }
    }
    return sum;
}

template <const comb_planes::order& Order>
lane_transform::kernel kernel_of(int fft_len)
{
    switch (fft_len) {
    case 64:
        return fill_short<Order>;
    case 256:
        return fill_whole_combs<Order>;
    case 512:
    case 1024:
        return fill_joined_combs<Order>;
    default:
        return nullptr;
    }
}

} // namespace
} // namespace points
#endif

lane_transform::kernel lane_kernel([[maybe_unused]] const comb_planes::shape& shape)
{
#if HWY_TARGET == HWY_SCALAR
    return nullptr;
#else
    return shape.quarters == &comb_planes::plain_rows
               ? points::kernel_of<comb_planes::plain_rows>(4 * shape.quarter_len)
               : points::kernel_of<comb_planes::any_rows>(4 * shape.quarter_len);
#endif
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {

HWY_EXPORT(lane_kernel);

lane_transform::kernel lane_transform::kernel_for(const comb_planes::shape& shape)
{
    return HWY_DYNAMIC_DISPATCH(lane_kernel)(shape);
}

} // namespace gr::slm
#endif
