// SPDX-License-Identifier: GPL-3.0-or-later
// The bounds at N = 64, where a segment is a plane.
// Highway includes this once for each target.
#if defined(SLM_BOUNDS_N64_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_BOUNDS_N64_INL_H
#undef SLM_BOUNDS_N64_INL_H
#else
#define SLM_BOUNDS_N64_INL_H
#endif

#include "selection/search/bound_batches-inl.h"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE::n64 {

using batches::batch_lanes;
using batches::lanes;
using batches::per_vector;
using batches::vector;
using one = segments::n64_lanes;

constexpr size_t quarter_len = search_state::n64_quarter;

template <class D>
HWY_INLINE comb_vectors<hn::Vec<D>> batch_at([[maybe_unused]] D d,
                                             const int16_t* at,
                                             const comb_planes::runs& first,
                                             [[maybe_unused]] const comb_planes::runs& second)
{
    const auto a = combs_at(one(), at, quarter_len, first);
    if constexpr (hn::MaxLanes(D()) <= quarter_len) {
        return a;
    } else {
        const auto b = combs_at(one(), at, quarter_len, second);
        return {hn::Combine(d, b.re0, a.re0), hn::Combine(d, b.im0, a.im0),
                hn::Combine(d, b.re1, a.re1), hn::Combine(d, b.im1, a.im1),
                hn::Combine(d, b.re2, a.re2), hn::Combine(d, b.im2, a.im2),
                hn::Combine(d, b.re3, a.re3), hn::Combine(d, b.im3, a.im3)};
    }
}

HWY_INLINE vector plane_levels(const int16_t* plane,
                               const comb_planes::runs& first,
                               const comb_planes::runs& second)
{
    vector highest = segments::highest_levels(batch_at(batch_lanes(), plane, first, second));
    for (size_t t = lanes; t < quarter_len; t += lanes) {
        highest = hn::Max(
            highest, segments::highest_levels(batch_at(batch_lanes(), plane + t, first, second)));
    }
    return highest;
}

HWY_NOINLINE inline void read_first_plane(search_state& state)
{
    const size_t count = state.candidates.size();
    const comb_planes::runs* runs = state.candidates.data();
    const int16_t* plane = state.planes.data();
    int16_t* levels = state.lane_levels.data();
    for (size_t n = 0; n < count; n += per_vector) {
        hn::StoreU(plane_levels(plane, runs[n], runs[std::min(n + 1, count - 1)]), batch_lanes(),
                   levels + n * lanes / per_vector);
    }
    batches::reduce_first_segments(state, state.starts.size() / state.shape.planes);
}

//! Rounds two planes into one with their samples interleaved, and reads all of it for every
//! candidate.
HWY_NOINLINE inline void read_interleaved(search_state& state, const float* planes, float scale)
{
    const batch_lanes d;
    const hn::Repartition<float, batch_lanes> floats;
    const hn::Repartition<int32_t, batch_lanes> words;
    const float* other = planes + state.float_step;
    int16_t* interleaved = state.planes.data();
    const auto gain = hn::Set(floats, scale);
    const auto rounder = hn::Set(floats, search_state::rounder);
    for (size_t n = 0, end = state.shape.plane_len(); n < end; n += hn::Lanes(floats)) {
        const auto early = hn::MulAdd(hn::LoadU(floats, planes + n), gain, rounder);
        const auto late = hn::MulAdd(hn::LoadU(floats, other + n), gain, rounder);
        const auto raised = hn::ShiftLeft<16>(hn::BitCast(words, late));
        hn::StoreU(hn::OddEven(hn::BitCast(d, raised), hn::BitCast(d, early)), d,
                   interleaved + 2 * n);
    }
    batches::read_planes<quarter_len, 2>(state, 2);
}

//! Reads the second plane of the first `count` candidates in the queue.
HWY_NOINLINE inline void read_second_plane(search_state& state, size_t count)
{
    int32_t* queue = state.queue.data();
    const comb_planes::runs* runs = state.candidates.data();
    const int16_t* plane = state.planes.data() + state.shape.plane_len();
    int16_t* levels = state.lane_levels.data();
    for (size_t n = 0; n < count; n += per_vector) {
        const int32_t partner = queue[std::min(n + 1, count - 1)];
        hn::StoreU(plane_levels(plane, runs[search_state::index_of(queue[n])],
                                runs[search_state::index_of(partner)]),
                   batch_lanes(), levels + n * lanes / per_vector);
    }
    for (size_t first = 0; first < count; first += batches::batch_size, levels += 8 * lanes) {
        batches::reduce_batch(batch_lanes(), levels, queue + first, queue + first);
    }
    const auto all_vectors = static_cast<int32_t>(state.starts.size());
    for (size_t n = 0; n < count; ++n) {
        state.bounds[search_state::index_of(queue[n])] = queue[n];
        state.progress[search_state::index_of(queue[n])] = all_vectors;
    }
}

} // namespace gr::slm::HWY_NAMESPACE::n64
HWY_AFTER_NAMESPACE();
#endif

#endif
