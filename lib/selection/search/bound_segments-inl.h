// SPDX-License-Identifier: GPL-3.0-or-later
// Reads segments of candidates, at any size. Highway includes this once for each target.
#if defined(SLM_BOUND_SEGMENTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_BOUND_SEGMENTS_INL_H
#undef SLM_BOUND_SEGMENTS_INL_H
#else
#define SLM_BOUND_SEGMENTS_INL_H
#endif

#include "selection/search/search_state.h"
#include "selection/transform/plane_vectors-inl.h"

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE::segments {

using widest = hn::CappedTag<int16_t, 32>;
using n64_lanes = hn::CappedTag<int16_t, search_state::n64_quarter>;
using list = hn::CappedTag<int32_t, search_state::list_lanes>;

template <class V>
HWY_INLINE V levels(V re, V im)
{
    return hn::Add(hn::MulHigh(re, re), hn::MulHigh(im, im));
}

template <class V>
HWY_INLINE V pair_levels(const sample_pair<V>& pair)
{
    const V a_re = held(pair.a_re);
    const V a_im = held(pair.a_im);
    const V b_re = held(pair.b_re);
    const V b_im = held(pair.b_im);
    return hn::Max(levels(hn::Add(a_re, b_re), hn::Add(a_im, b_im)),
                   levels(hn::Sub(a_re, b_re), hn::Sub(a_im, b_im)));
}

//! Per lane, the highest level among four samples a quarter symbol apart.
template <class V>
HWY_INLINE V highest_levels(const comb_vectors<V>& combs)
{
    const auto pairs = paired(combs);
    return hn::Max(pair_levels(pairs.early), pair_levels(pairs.late));
}

template <class D>
HWY_INLINE int32_t to_bound([[maybe_unused]] D d, hn::Vec<D> highest, int32_t index)
{
#if HWY_TARGET == HWY_SCALAR
    return hn::GetLane(highest) * search_state::per_level + index;
#else
    if constexpr (hn::MaxLanes(D()) > 8) {
        const hn::Half<D> half;
        return to_bound(half, hn::Max(hn::LowerHalf(half, highest), hn::UpperHalf(half, highest)),
                        index);
    } else {
        // The upper half of each word gets the higher of its two, where a bound has its level.
        const hn::Repartition<int32_t, D> words;
        const auto raised = hn::BitCast(d, hn::ShiftLeft<16>(hn::BitCast(words, highest)));
        const auto top = hn::MaxOfLanes(words, hn::BitCast(words, hn::Max(highest, raised)));
        return (hn::GetLane(top) & -search_state::per_level) + index;
    }
#endif
}

//! The bound from the segment that starts `done` vectors into a candidate.
template <class D = widest>
HWY_INLINE int32_t read_segment(const search_state& state, int32_t index, size_t done)
{
    const D d;
    const comb_planes::runs runs = state.candidates[index];
    const size_t quarter_len = state.shape.quarter_len;
    const int16_t* planes = state.planes.data();
    const uint32_t* start = state.starts.data() + done;
    auto highest = hn::Zero(d);
    for (const uint32_t* end = start + state.segment_len; start != end; ++start) {
        highest = hn::Max(highest, highest_levels(combs_at(d, planes + *start, quarter_len, runs)));
    }
    if (HWY_UNLIKELY(quarter_len < hn::Lanes(d))) {
        highest = hn::IfThenElseZero(hn::FirstN(d, quarter_len), highest);
    }
    return to_bound(d, highest, index);
}

HWY_INLINE auto needs_reading(const int32_t* bounds,
                              const int32_t* progress,
                              int32_t threshold,
                              int32_t all_vectors)
{
    const list d;
    return hn::AndNot(hn::Gt(hn::LoadU(d, bounds), hn::Set(d, threshold)),
                      hn::Lt(hn::LoadU(d, progress), hn::Set(d, all_vectors)));
}

//! Queues the candidates that are under the threshold and not read to their ends; returns how many.
HWY_INLINE size_t fill_queue(search_state& state, int32_t threshold)
{
    const list d;
    const int32_t* bounds = state.bounds.data();
    const int32_t* progress = state.progress.data();
    const size_t end = state.bounds.size();
    const auto all_vectors = static_cast<int32_t>(state.starts.size());
    int32_t* queue = state.queue.data();
    size_t count = 0;
    // Only the widest vectors compress in one step; for the others, Highway copies a table each
    // time.
    if constexpr (hn::MaxLanes(d) > 8) {
        for (size_t n = 0; n < end; n += hn::Lanes(d)) {
            const auto needed = needs_reading(bounds + n, progress + n, threshold, all_vectors);
            hn::StoreU(hn::Compress(hn::LoadU(d, bounds + n), needed), d, queue + count);
            count += hn::CountTrue(d, needed);
        }
    } else {
        for (size_t first = 0; first < end; first += 64) {
            uint64_t needed = 0;
            for (size_t n = first; n < std::min(first + 64, end); n += hn::Lanes(d)) {
                uint8_t bits[8];
                hn::StoreMaskBits(
                    d, needs_reading(bounds + n, progress + n, threshold, all_vectors), bits);
                needed |= uint64_t{bits[0]} << n % 64;
            }
            for (; needed != 0; needed &= needed - 1) {
                queue[count++] = bounds[first + hwy::Num0BitsBelowLS1Bit_Nonzero64(needed)];
            }
        }
    }
    return count;
}

//! Reads the first `count` in the queue until each has passed the threshold or reached its end.
HWY_NOINLINE inline void read_queue(search_state& state, size_t count, int32_t threshold)
{
    const size_t ring_mask = state.ring_mask;
    const size_t all_vectors = state.starts.size();
    int32_t* queue = state.queue.data();
    int32_t* bounds = state.bounds.data();
    int32_t* progress = state.progress.data();
    // The queue takes the place of branches, which would mostly be mispredicted.
    for (size_t head = 0, tail = count; head != tail; ++head) {
        const int32_t index = search_state::index_of(queue[head & ring_mask]);
        const int32_t bound = std::max(bounds[index], read_segment(state, index, progress[index]));
        const size_t done = progress[index] + state.segment_len;
        bounds[index] = bound;
        progress[index] = static_cast<int32_t>(done);
        queue[tail & ring_mask] = index;
        tail += static_cast<size_t>(bound <= threshold) & static_cast<size_t>(done < all_vectors);
    }
}

} // namespace gr::slm::HWY_NAMESPACE::segments
HWY_AFTER_NAMESPACE();

#endif
