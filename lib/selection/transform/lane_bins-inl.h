// SPDX-License-Identifier: GPL-3.0-or-later
// Sorts a symbol's bins into lane_transform's rows. Highway includes this once for each target.
#if defined(SLM_LANE_BINS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_LANE_BINS_INL_H
#undef SLM_LANE_BINS_INL_H
#else
#define SLM_LANE_BINS_INL_H
#endif

#include "selection/transform/lane_points-inl.h"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE::points {

//! For each of two neighbouring bins, fills a block with it and those 1, 2 and 3 steps on.
HWY_INLINE void gather_pair(const gr_complex* from, size_t step, float* first, float* second)
{
    const hn::CappedTag<float, 4> block;
    auto first_re = hn::LoadU(block, reinterpret_cast<const float*>(from));
    auto first_im = hn::LoadU(block, reinterpret_cast<const float*>(from + step));
    auto second_re = hn::LoadU(block, reinterpret_cast<const float*>(from + 2 * step));
    auto second_im = hn::LoadU(block, reinterpret_cast<const float*>(from + 3 * step));
    transpose_lanes(block, first_re, first_im, second_re, second_im);
    hn::Store(first_re, block, first);
    hn::Store(first_im, block, first + row_len);
    hn::Store(second_re, block, second);
    hn::Store(second_im, block, second + row_len);
}

//! For N = 64: a row has a quarter of the bins, with a comb in each block.
HWY_INLINE void gather_combs(const gr_complex* symbol, lane_tables::row* rows)
{
    for (size_t row = 0; row < 4; ++row, symbol += row_len) {
        if constexpr (columns == 1) {
            static constexpr int32_t order[] = {0, 4, 8,  12, 1, 5, 9,  13,
                                                2, 6, 10, 14, 3, 7, 11, 15};
            const auto by_comb = hn::SetTableIndices(d, order);
            const point bins = load(symbol);
            const point combs{hn::TableLookupLanes(bins.re, by_comb),
                              hn::TableLookupLanes(bins.im, by_comb)};
            store(combs, rows[row], 0);
        } else {
            gather_pair(symbol, 4, rows[row].re, rows[row].re + 4);
            gather_pair(symbol + 2, 4, rows[row].re + 8, rows[row].re + 12);
        }
    }
}

//! A subcomb's 64 bins count through the blocks first, then the lanes, and then the rows.
HWY_INLINE void
gather_subcombs(const gr_complex* symbol, size_t count, lane_tables::four_rows* subcombs)
{
    for (size_t row = 0; row < 4; ++row, symbol += 12 * count) {
        for (size_t place = 0; place < row_len; place += 4) {
            for (size_t subcomb = 0; subcomb < count; subcomb += 2, symbol += 2) {
                gather_pair(symbol, 4 * count, subcombs[subcomb][row].re + place,
                            subcombs[subcomb + 1][row].re + place);
            }
        }
    }
}

//! The same by whole vectors, which four subcombs allow.
HWY_INLINE void gather_four_subcombs(const gr_complex* symbol, lane_tables::four_rows* subcombs)
{
    for (size_t row = 0; row < 4; ++row, symbol += 3 * row_len) {
        for (size_t column = 0; column < columns; ++column, symbol += lanes) {
            const four_points combs =
                lanes_as_rows({load(symbol), load(symbol + row_len), load(symbol + 2 * row_len),
                               load(symbol + 3 * row_len)});
            store(combs.first, subcombs[0][row], column);
            store(combs.second, subcombs[1][row], column);
            store(combs.third, subcombs[2][row], column);
            store(combs.fourth, subcombs[3][row], column);
        }
    }
}

} // namespace gr::slm::HWY_NAMESPACE::points
HWY_AFTER_NAMESPACE();
#endif

#endif
