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

template <const comb_planes::order& Order, int Comb>
HWY_INLINE void store_short_comb(const point& comb, float* at)
{
    store_part<Order, Comb, part::real>(d, comb.re, row_len, at);
    store_part<Order, Comb, part::imaginary>(d, comb.im, row_len, at);
}

template <const comb_planes::order& Order>
HWY_INLINE void store_short_combs(const four_points& combs, float* at)
{
    store_short_comb<Order, 0>(combs.first, at);
    store_short_comb<Order, 1>(combs.second, at);
    store_short_comb<Order, 2>(combs.third, at);
    store_short_comb<Order, 3>(combs.fourth, at);
}

//! For N = 64.
template <const comb_planes::order& Order>
float fill_short(lane_tables& tables, const gr_complex* symbol, float* planes)
{
    lane_tables::row bins[4];
    gather_combs(symbol, bins);
    vector sums = hn::Zero(d);
    fetch_ahead(tables, symbol, 0);
    constexpr size_t plane_len = Order.quarters() * row_len;
    const size_t count = tables.shape.planes;
    const lane_tables::plane_twiddles* twiddles = tables.of_plane.data();
    // The first stage runs a plane ahead, which gives the processor two chains to overlap.
    four_points ahead[columns];
    for (size_t column = 0; column < columns; ++column) {
        sums = hn::Add(sums, energy(load(bins, column)));
        ahead[column] = lanes_as_rows(butterfly(load(bins, column)));
    }
    const float sum = hn::GetLane(hn::SumOfLanes(d, sums));
    for (size_t plane = 0; plane < count; ++plane, planes += plane_len) {
        four_points rows[columns];
        for (size_t column = 0; column < columns; ++column) {
            const four_points times =
                butterfly<true>(ahead[column], twiddles[plane].second_stage.data(), column);
            rows[column] = turned(times, tables.after_second_stage.data(), column);
        }
        for (size_t column = 0; plane + 1 < count && column < columns; ++column) {
            ahead[column] = lanes_as_rows(
                butterfly(load(bins, column), twiddles[plane + 1].first_stage.data()));
        }
        blocks_as_rows(rows);
        for (size_t column = 0; column < columns; ++column) {
            store_short_combs<Order>(rows[column], planes + column * lanes);
        }
    }
    return sum;
}

HWY_INLINE vector real_part(const point& value, int turns)
{
    const vector values = turns % 2 == 0 ? value.re : value.im;
    return comb_planes::is_negated(turns) ? hn::Neg(values) : values;
}

//! Stores four vectors of a comb's times, evenly spaced, in each of its quarters.
template <const comb_planes::order& Order>
HWY_INLINE void store_comb(size_t comb, const four_points& times, size_t quarter_len, float* at)
{
    const size_t step = quarter_len / 4;
#pragma GCC unroll 6
    for (int quarter = Order.first[comb]; quarter < Order.first[comb + 1]; ++quarter) {
        const int turns = Order.turns[quarter];
        float* to = at + quarter * quarter_len;
        hn::StoreU(real_part(times.first, turns), d, to);
        hn::StoreU(real_part(times.second, turns), d, to + step);
        hn::StoreU(real_part(times.third, turns), d, to + 2 * step);
        hn::StoreU(real_part(times.fourth, turns), d, to + 3 * step);
    }
}

//! Of four subcombs, a stage at a time, as one subcomb alone would wait for its own results.
HWY_INLINE void first_stages(const lane_tables& tables,
                             size_t plane,
                             size_t first_subcomb,
                             four_points (*subcombs)[columns])
{
    const lane_tables::plane_twiddles& twiddles = tables.of_plane[plane];
    const lane_tables::four_rows* bins = &tables.bins[first_subcomb];
#pragma GCC unroll 4
    for (size_t subcomb = 0; subcomb < 4; ++subcomb) {
        for (size_t column = 0; column < columns; ++column) {
            const four_points rows = load(bins[subcomb].data(), column);
            subcombs[subcomb][column] = lanes_as_rows(
                plane == 0 ? butterfly(rows) : butterfly(rows, twiddles.first_stage.data()));
        }
    }
#pragma GCC unroll 4
    for (size_t subcomb = 0; subcomb < 4; ++subcomb) {
        four_points* rows = subcombs[subcomb];
        for (size_t column = 0; column < columns; ++column) {
            rows[column] = butterfly<false>(rows[column], twiddles.second_stage.data(), column);
        }
        blocks_as_rows(rows);
    }
}

//! Gives a column of the subcomb's first 64 times.
HWY_INLINE four_points third_stage(
    const lane_tables& tables, size_t plane, size_t subcomb, const four_points* rows, size_t column)
{
    const lane_tables::row* twiddles = tables.third_stage[plane * tables.subcombs + subcomb].data();
    const four_points times = butterfly<true>(rows[column], twiddles, column);
    return subcomb == 0 ? times : turned(times, tables.after_third_stage[subcomb].data());
}

HWY_INLINE float energy_of_subcombs(const lane_tables& tables)
{
    vector sums = hn::Zero(d);
    for (const lane_tables::four_rows& subcomb : tables.bins) {
        for (size_t column = 0; column < columns; ++column) {
            sums = hn::Add(sums, energy(load(subcomb.data(), column)));
        }
    }
    return hn::GetLane(hn::SumOfLanes(d, sums));
}

//! For N = 256, where a subcomb is a comb.
template <const comb_planes::order& Order>
float fill_whole_combs(lane_tables& tables, const gr_complex* symbol, float* HWY_RESTRICT planes)
{
    gather_four_subcombs(symbol, tables.bins.data());
    const float sum = energy_of_subcombs(tables);
    const comb_planes::shape shape{&Order, 4 * row_len, tables.shape.planes};
    for (int plane = 0; plane < shape.planes; ++plane, planes += shape.plane_len()) {
        fetch_ahead(tables, symbol, plane);
        four_points combs[4][columns];
        first_stages(tables, plane, 0, combs);
#pragma GCC unroll 4
        for (size_t comb = 0; comb < 4; ++comb) {
            for (size_t column = 0; column < columns; ++column) {
                store_comb<Order>(comb, third_stage(tables, plane, comb, combs[comb], column),
                                  shape.quarter_len, planes + column * lanes);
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
float fill_joined_combs(lane_tables& tables, const gr_complex* symbol, float* HWY_RESTRICT planes)
{
    gather_subcombs(symbol, tables.subcombs, tables.bins.data());
    const float sum = energy_of_subcombs(tables);
    const comb_planes::shape shape = tables.shape;
    const size_t per_comb = tables.subcombs / 4;
    for (int plane = 0; plane < shape.planes; ++plane, planes += shape.plane_len()) {
        lane_tables::four_rows times[4][4];
        for (size_t number = 0; number < per_comb; ++number) {
            fetch_ahead(tables, symbol, plane * per_comb + number);
            four_points subcombs[4][columns];
            first_stages(tables, plane, 4 * number, subcombs);
#pragma GCC unroll 4
            for (size_t comb = 0; comb < 4; ++comb) {
                for (size_t column = 0; column < columns; ++column) {
                    store(third_stage(tables, plane, 4 * number + comb, subcombs[comb], column),
                          times[comb][number].data(), column);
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
