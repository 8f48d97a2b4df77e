// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/search/pruned_search.h"

#include "common/complex_math.h"
#include "common/sized_targets.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/search/pruned_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "selection/search/bounds_n64-inl.h"
#include "selection/search/exact_peak-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace {

constexpr float no_limit = std::numeric_limits<float>::infinity();

// The RMS of the integer samples. They then wrap around from 12 dB over the mean power. A comb is
// at most sqrt(N / 4) times this, which stays under the 2^22 that the rounding allows.
constexpr float integer_rms = 8192;

// How far rounding can raise a level. A real or imaginary part is a sum of four roundings, so at
// most 2 off. Up to the highest threshold, that adds at most 2 * 2 (|re| + |im|) / 2^16 = 4 levels.
// One more covers the rounding of floats.
constexpr float most_excess = 5;
// How far it can lower one: the squares of both parts are also rounded down.
constexpr float most_deficit = most_excess + 2;
// A real or imaginary part of 2^15 has this level.
constexpr float wrapping_level = 1 << 14;

// The threshold rises by 1/32 of itself. Larger steps read more than is needed, and smaller ones
// take more rounds.
constexpr int32_t threshold_steps = 32;

// At N = 64, reading both planes of up to this many candidates is faster than pruning after the
// first.
constexpr size_t most_to_read_whole = 32;

//! Rounds modulo 2^16, so that even a comb that overflows gives the right sums.
HWY_NOINLINE void round_planes(search_state& state, const float* planes, float scale)
{
    const size_t plane_len = state.shape.plane_len();
    int16_t* out = state.planes.data();
    for (int number = 0; number < state.shape.planes; ++number) {
        for (size_t first = 0; first < plane_len; first += search_state::padding) {
#pragma omp simd
            for (size_t n = 0; n < search_state::padding; ++n) {
                const float rounded = planes[first + n] * scale + search_state::rounder;
                out[first + n] = static_cast<int16_t>(__builtin_bit_cast(int32_t, rounded));
            }
        }
        planes += state.float_step;
        out += plane_len;
    }
}

//! No candidate whose bound is over this has a peak of `power` or less.
HWY_INLINE int32_t threshold_at(float power, float levels_per_power)
{
    constexpr float highest_level = std::numeric_limits<int16_t>::max();
    const float level = bounded(power * levels_per_power + most_excess, 0, highest_level);
    // Over every index at this level, and under `no_candidate` even at the highest.
    return static_cast<int32_t>(level) * search_state::per_level + search_state::per_level / 2;
}

HWY_INLINE void read_first_segments(search_state& state, const float* planes, float scale)
{
    const size_t count = state.candidates.size();
#if HWY_TARGET == HWY_SCALAR
    round_planes(state, planes, scale);
#else
    // The first segments are most of the work, so N = 64 and N = 256 have code of their own for
    // them.
    const bool is_n64 = state.shape.quarter_len == search_state::n64_quarter;
    if (is_n64 && state.shape.planes > 1 && count <= most_to_read_whole) {
        n64::read_interleaved(state, planes, scale);
        return;
    }
    round_planes(state, planes, scale);
    if (is_n64) {
        n64::read_first_plane(state);
        return;
    }
    if (const size_t times = state.segment_len * batches::lanes;
        state.shape.quarter_len == 64 && times % 64 == 0) {
        batches::read_planes<64, 1>(state, times / 64);
        return;
    }
#endif
    for (size_t index = 0; index < count; ++index) {
        state.bounds[index] = segments::read_segment(state, index, 0);
        state.progress[index] = state.segment_len;
    }
}

//! Reads one candidate. Returns whether its bound stayed under the threshold to its end.
HWY_INLINE bool read_candidate(search_state& state, int32_t index, int32_t threshold)
{
    const bool is_short = state.shape.quarter_len <= search_state::n64_quarter;
    int32_t bound = index;
    size_t done = 0;
    do {
        // NOLINTBEGIN(misc-redundant-expression): on most targets, these are the same.
        const int32_t of_segment =
            is_short ? segments::read_segment<segments::n64_lanes>(state, index, done)
                     : segments::read_segment(state, index, done);
        // NOLINTEND(misc-redundant-expression)
        bound = std::max(bound, of_segment);
        done += state.segment_len;
    } while (done < state.starts.size() && bound <= threshold);
    state.bounds[index] = bound;
    state.progress[index] = done;
    return bound <= threshold;
}

HWY_INLINE void read_up_to(search_state& state, int32_t threshold)
{
    const size_t count = segments::fill_queue(state, threshold);
#if HWY_TARGET != HWY_SCALAR
    if (state.shape.quarter_len == search_state::n64_quarter && state.shape.planes > 1) {
        n64::read_second_plane(state, count);
        return;
    }
    if (state.shape.quarter_len == 64 && state.segment_len * batches::lanes == 64) {
        batches::read_last_plane<64>(state, count);
        return;
    }
#endif
    segments::read_queue(state, count, threshold);
}

//! The lowest bound from `least` up. If there is none, the result is over every threshold.
HWY_INLINE uint32_t lowest_bound(const search_state& state, uint32_t least)
{
    const hn::RebindToUnsigned<segments::list> d;
    const auto* bounds = reinterpret_cast<const uint32_t*>(state.bounds.data());
    // Those under `least` wrap around to the top.
    auto lowest = hn::Set(d, search_state::no_candidate);
    for (size_t first = 0; first < state.bounds.size(); first += hn::Lanes(d)) {
        lowest = hn::Min(lowest, hn::Sub(hn::LoadU(d, bounds + first), hn::Set(d, least)));
    }
    return least + of_lanes<total::lowest>(d, lowest);
}

//! Of the candidate's even planes or its odd ones, in floats.
HWY_INLINE float peak_in(const search_state& state, const float* planes, size_t index, int parity)
{
    const comb_planes::runs& runs = state.candidates[index];
    switch (state.shape.quarter_len) {
    case search_state::n64_quarter:
        return alternate_peak<search_state::n64_quarter>(state.float_shape, planes, parity, runs);
    case 64:
        return alternate_peak<64>(state.float_shape, planes, parity, runs);
    default:
        return alternate_peak<0>(state.float_shape, planes, parity, runs);
    }
}

/*!
 * Whether a candidate that was read to its end is sure to have its peak in the odd planes.
 *
 * At 4x its bound has seen all the even planes, and is also an upper one unless a sample wrapped
 * around. The odd planes sample the symbol at 2x, so no amplitude is over 1 / cos(pi / 4) times
 * their highest. If that is under half the level at which samples wrap, none did.
 */
HWY_INLINE bool is_over_even_planes(const search_state& state, size_t index, float odd_level)
{
    const int32_t even_level = state.bounds[index] / search_state::per_level;
    return state.float_shape.planes == 4 && odd_level > even_level + most_deficit &&
           odd_level < wrapping_level / 2 - most_excess;
}

//! The peak of a candidate that was read to its end; or, if that is over `limit`, maybe just some
//! power that is over it.
HWY_INLINE float peak_of(const search_state& state,
                         const float* planes,
                         size_t index,
                         float limit,
                         float levels_per_power)
{
    // The bounds come from even planes, so a higher peak is likelier in the odd ones.
    const float odd = peak_in(state, planes, index, 1);
    if (odd > limit || is_over_even_planes(state, index, odd * levels_per_power)) {
        return odd;
    }
    return std::max(odd, peak_in(state, planes, index, 0));
}

//! The lowest index among the ties. Candidates whose bounds are under `unmeasured` have exact
//! peaks.
int first_measured_within(const search_state& state, int32_t unmeasured, float tied)
{
    int index = 0;
    while (state.bounds[index] >= unmeasured || state.peaks[index] > tied) {
        ++index;
    }
    return index;
}

//! Steps 2 and 3. Every candidate has had one segment or more read.
HWY_INLINE int find_lowest(search_state& state, const float* planes, float levels_per_power)
{
    int winner = 0;
    float lowest = no_limit;
    float runner_up = no_limit;
    int32_t unmeasured = 0;
    uint32_t most = search_state::no_candidate - 1;
    for (uint32_t least = 0; (least = lowest_bound(state, unmeasured)) <= most;) {
        const auto bound = static_cast<int32_t>(least);
        const int index = search_state::index_of(bound);
        const bool has_no_peak_yet = lowest == no_limit;
        if (state.progress[index] < static_cast<int32_t>(state.starts.size())) {
            const uint32_t start = std::max(bound, state.usual_bound);
            read_up_to(state,
                       has_no_peak_yet ? std::min(start + start / threshold_steps, most) : most);
            continue;
        }
        if (has_no_peak_yet) {
            state.usual_bound += (bound - state.usual_bound) / 16;
        }
        const float peak = peak_of(state, planes, index, lowest * tie_factor, levels_per_power);
        state.peaks[index] = peak;
        unmeasured = bound + 1;
        winner += (index - winner) * static_cast<int>(peak < lowest);
        runner_up = std::min(runner_up, std::max(peak, lowest));
        lowest = std::min(lowest, peak);
        most = threshold_at(lowest * tie_factor, levels_per_power);
    }
    const float tied = lowest * tie_factor;
    return runner_up > tied ? winner : first_measured_within(state, unmeasured, tied);
}

} // namespace

search_outcome
find_winner(search_state& state, const float* planes, float energy, float good_enough)
{
    const auto count = static_cast<int>(state.candidates.size());
    // No peak is over N times the mean power, so the first candidate meets a target of twice that.
    if (count == 1 || good_enough > 8 * energy * state.shape.quarter_len) {
        return {0, 1, std::max(peak_in(state, planes, 0, 0), peak_in(state, planes, 0, 1))};
    }
    if (const size_t lanes = hn::Lanes(segments::widest()); state.lanes != lanes) {
        state.lay_out(lanes);
    }
    // Any scale near the one intended will do.
    const hn::CappedTag<float, 1> single;
    const float scale =
        integer_rms * hn::GetLane(hn::ApproximateReciprocalSqrt(hn::Set(single, energy)));
    const float levels_per_power = scale * scale / search_state::per_level;
    if (good_enough > 0) {
        round_planes(state, planes, scale);
        const int32_t threshold = threshold_at(good_enough, levels_per_power);
        for (int index = 0; index < count; ++index) {
            const float peak = read_candidate(state, index, threshold)
                                   ? peak_of(state, planes, index, good_enough, levels_per_power)
                                   : no_limit;
            if (peak < good_enough) {
                return {index, index + 1, peak};
            }
        }
    } else {
        read_first_segments(state, planes, scale);
    }
    const int winner = find_lowest(state, planes, levels_per_power);
    return {winner, count, state.peaks[winner]};
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {

HWY_EXPORT(find_winner);

search_outcome
pruned_search(search_state& state, const float* planes, float energy, float good_enough)
{
    return HWY_DYNAMIC_DISPATCH(find_winner)(state, planes, energy, good_enough);
}

} // namespace gr::slm
#endif
