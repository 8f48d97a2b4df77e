// SPDX-License-Identifier: GPL-3.0-or-later
// Turns the levels of a batch of candidates into bounds.
// Highway includes this once for each target.
#if defined(SLM_BOUND_BATCHES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_BOUND_BATCHES_INL_H
#undef SLM_BOUND_BATCHES_INL_H
#else
#define SLM_BOUND_BATCHES_INL_H
#endif

#include "selection/search/bound_segments-inl.h"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE::batches {

using batch_lanes = segments::widest;
using vector = hn::Vec<batch_lanes>;
constexpr size_t lanes = hn::MaxLanes(batch_lanes());
//! The widest vectors hold the levels of two candidates.
constexpr size_t per_vector = lanes / hn::MaxLanes(segments::n64_lanes());
//! So many candidates are reduced over their lanes together, in a third of the steps of one by one.
constexpr size_t batch_size = 8 * per_vector;

//! Halves both vectors by their maxima, and interleaves what is left in units of `Unit`.
template <class Unit>
HWY_INLINE vector merged(vector first, vector second)
{
    const hn::Repartition<Unit, batch_lanes> units;
    const auto a = hn::BitCast(units, first);
    const auto b = hn::BitCast(units, second);
    return hn::Max(hn::BitCast(batch_lanes(), hn::InterleaveLower(units, a, b)),
                   hn::BitCast(batch_lanes(), hn::InterleaveUpper(units, a, b)));
}

HWY_INLINE vector merged_four(const int16_t* levels)
{
    const batch_lanes d;
    return merged<int32_t>(
        merged<int16_t>(hn::LoadU(d, levels), hn::LoadU(d, levels + lanes)),
        merged<int16_t>(hn::LoadU(d, levels + 2 * lanes), hn::LoadU(d, levels + 3 * lanes)));
}

HWY_INLINE void raise(hn::Vec<segments::list> levels, const int32_t* before, int32_t* after)
{
    const segments::list d;
    const auto bounds = hn::LoadU(d, before);
    const auto indices = hn::And(bounds, hn::Set(d, search_state::per_level - 1));
    hn::StoreU(hn::Max(bounds, hn::Or(hn::ShiftLeft<16>(levels), indices)), d, after);
}

//! Raises the bounds of one batch to the levels in their lanes.
template <class D>
HWY_INLINE void
reduce_batch(D /*batch_lanes*/, const int16_t* levels, const int32_t* before, int32_t* after)
{
    // Each block of this has a level from each of the eight vectors.
    const hn::Vec<D> blocks = merged<int64_t>(merged_four(levels), merged_four(levels + 4 * lanes));
    const hn::Half<D> half;
    const hn::Repartition<int32_t, D> words;
    const auto lower = hn::LowerHalf(half, blocks);
    const auto upper = hn::UpperHalf(half, blocks);
    if constexpr (hn::MaxLanes(D()) == 8) {
        raise(hn::PromoteTo(words, lower), before, after);
        raise(hn::PromoteTo(words, upper), before + 4, after + 4);
    } else if constexpr (hn::MaxLanes(D()) == 16) {
        raise(hn::PromoteTo(words, hn::Max(lower, upper)), before, after);
    } else {
        static constexpr int32_t in_turn[] = {0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15};
        const auto sides = hn::Max(hn::ConcatLowerLower(half, upper, lower),
                                   hn::ConcatUpperUpper(half, upper, lower));
        raise(
            hn::TableLookupLanes(hn::PromoteTo(words, sides), hn::SetTableIndices(words, in_turn)),
            before, after);
    }
}

//! Turns the levels of every candidate's first segment into its bound.
HWY_INLINE void reduce_first_segments(search_state& state, size_t done)
{
    const int16_t* levels = state.lane_levels.data();
    const int32_t* empty_bounds = state.empty_bounds.data();
    int32_t* bounds = state.bounds.data();
    int32_t* progress = state.progress.data();
    for (size_t first = 0, end = state.candidates.size(); first < end; first += batch_size) {
        reduce_batch(batch_lanes(), levels + first * lanes / per_vector, empty_bounds + first,
                     bounds + first);
        std::fill_n(progress + first, batch_size, done);
    }
}

template <size_t QuarterLen, size_t Interleaved>
HWY_INLINE vector
levels_on(const int16_t* plane, size_t planes, size_t plane_len, const comb_planes::runs& runs)
{
    vector highest = hn::Zero(batch_lanes());
    for (size_t number = 0; number < (Interleaved > 1 ? 1 : planes); ++number, plane += plane_len) {
#pragma GCC unroll 4
        for (size_t t = 0; t < Interleaved * QuarterLen; t += lanes) {
            const auto combs = combs_at<Interleaved>(batch_lanes(), plane + t, QuarterLen, runs);
            highest = hn::Max(highest, segments::highest_levels(combs));
        }
    }
    return highest;
}

//! Reads so many whole planes of every candidate as its first segment; all, if they are
//! interleaved.
template <size_t QuarterLen, size_t Interleaved>
HWY_NOINLINE void read_planes(search_state& state, size_t planes)
{
    const batch_lanes d;
    const size_t count = state.candidates.size();
    const size_t plane_len = state.shape.plane_len();
    const comb_planes::runs* runs = state.candidates.data();
    const int16_t* first = state.planes.data();
    int16_t* levels = state.lane_levels.data();
    for (size_t n = 0; n < count; n += per_vector, levels += lanes) {
        vector highest = levels_on<QuarterLen, Interleaved>(first, planes, plane_len, runs[n]);
        if constexpr (per_vector == 2) {
            const vector partner = levels_on<QuarterLen, Interleaved>(
                first, planes, plane_len, runs[std::min(n + 1, count - 1)]);
            highest = hn::Max(hn::ConcatLowerLower(d, partner, highest),
                              hn::ConcatUpperUpper(d, partner, highest));
        }
        hn::StoreU(highest, d, levels);
    }
    reduce_first_segments(state, planes * (state.starts.size() / state.shape.planes));
}

//! Where a segment is a plane: reads the first `count` candidates in the queue to their ends.
template <size_t QuarterLen>
HWY_INLINE void read_last_plane(search_state& state, size_t count)
{
    const int16_t* plane = state.planes.data() + state.shape.plane_len();
    for (size_t n = 0; n < count; ++n) {
        const int32_t index = search_state::index_of(state.queue[n]);
        const vector levels = levels_on<QuarterLen, 1>(plane, 1, 0, state.candidates[index]);
        state.bounds[index] =
            std::max(state.bounds[index], segments::to_bound(batch_lanes(), levels, index));
        state.progress[index] = static_cast<int32_t>(state.starts.size());
    }
}

} // namespace gr::slm::HWY_NAMESPACE::batches
HWY_AFTER_NAMESPACE();
#endif

#endif
