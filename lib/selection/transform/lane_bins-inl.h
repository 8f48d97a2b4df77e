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

//! For each of two neighbouring bins, fills a block with it and those 1, 2 and 3 steps on. Each
//! further block of the vectors starts `block_step` bins later. The result's lanes add up to the
//! energy of all those bins.
template <class D>
HWY_INLINE hn::Vec<D> gather_pair(
    D tag, const gr_complex* from, size_t step, size_t block_step, float* first, float* second)
{
    const auto* parts = reinterpret_cast<const float*>(from);
    auto first_re = load_blocks(tag, parts, 2 * block_step);
    auto first_im = load_blocks(tag, parts + 2 * step, 2 * block_step);
    auto second_re = load_blocks(tag, parts + 4 * step, 2 * block_step);
    auto second_im = load_blocks(tag, parts + 6 * step, 2 * block_step);
    transpose_lanes(tag, first_re, first_im, second_re, second_im);
    hn::Store(first_re, tag, first);
    hn::Store(first_im, tag, first + row_len);
    hn::Store(second_re, tag, second);
    hn::Store(second_im, tag, second + row_len);
    const auto of_first = hn::MulAdd(first_re, first_re, hn::Mul(first_im, first_im));
    return hn::MulAdd(second_re, second_re, hn::MulAdd(second_im, second_im, of_first));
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
            const hn::CappedTag<float, 4> block;
            gather_pair(block, symbol, 4, 0, rows[row].re, rows[row].re + 4);
            gather_pair(block, symbol + 2, 4, 0, rows[row].re + 8, rows[row].re + 12);
        }
    }
}

//! A subcomb's 64 bins count through the blocks first, then the lanes, and then the rows.
//! Returns the symbol's energy.
HWY_INLINE float
gather_subcombs(const gr_complex* symbol, size_t count, lane_tables::four_rows* subcombs)
{
    vector sums = hn::Zero(d);
    for (size_t row = 0; row < 4; ++row) {
        for (size_t place = 0; place < row_len; place += lanes) {
            const gr_complex* bins = symbol + (row * row_len + place / 4) * count;
            for (size_t subcomb = 0; subcomb < count; subcomb += 2) {
                sums = hn::Add(sums, gather_pair(d, bins + subcomb, 4 * count, count,
                                                 subcombs[subcomb][row].re + place,
                                                 subcombs[subcomb + 1][row].re + place));
            }
        }
    }
    return of_lanes<total::sum>(d, sums);
}

} // namespace gr::slm::HWY_NAMESPACE::points
HWY_AFTER_NAMESPACE();
#endif

#endif
