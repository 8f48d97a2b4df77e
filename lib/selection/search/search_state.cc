// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/search/search_state.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::slm {
namespace {

// In vectors.
constexpr size_t longest_segment = 8;
// With this few vectors in all candidates together, reading them all is faster than pruning.
constexpr size_t most_in_one_segment = 48;

size_t rounded_up(size_t count, size_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

} // namespace

search_state::search_state(const comb_planes::shape& all_planes,
                           std::vector<comb_planes::runs> all_runs)
    : float_shape(all_planes),
      shape{float_shape.quarters, float_shape.quarter_len, std::min(float_shape.planes, 2)},
      float_step(float_shape.size() / shape.planes),
      candidates(std::move(all_runs)),
      planes(shape.size() + padding),
      empty_bounds(rounded_up(candidates.size(), list_lanes), no_candidate),
      bounds(empty_bounds),
      progress(empty_bounds.size()),
      lane_levels(empty_bounds.size() * n64_quarter),
      peaks(candidates.size())
{
    // Enough for one lane, so that no symbol allocates.
    starts.reserve(shape.planes * shape.quarter_len + longest_segment);
    std::iota(empty_bounds.begin(), empty_bounds.begin() + candidates.size(), 0);
    while (ring_mask < candidates.size()) {
        ring_mask = 2 * ring_mask + 1;
    }
    queue.resize(ring_mask + 1 + list_lanes);
}

void search_state::lay_out(size_t vector_lanes)
{
    lanes = vector_lanes;
    const size_t quarter_len = shape.quarter_len;
    const size_t last_start = quarter_len - std::min(lanes, quarter_len);
    starts.clear();
    for (int plane = 0; plane < shape.planes; ++plane) {
        // The last vector overlaps the one before it if the lanes do not divide the quarter.
        for (size_t t = 0; t < quarter_len; t += lanes) {
            starts.push_back(plane * shape.plane_len() + std::min(t, last_start));
        }
    }
    // A candidate passes the threshold after about `usual_reach` vectors. Ending a segment costs
    // about one vector, and half of the last is read in vain, so the best length is sqrt(2
    // usual_reach).
    const double usual_reach = starts.size() / std::log(1 + candidates.size());
    segment_len = 1;
    while (segment_len < std::min(longest_segment, starts.size()) &&
           segment_len * segment_len < 2 * usual_reach) {
        segment_len *= 2;
    }
    if (starts.size() <= longest_segment &&
        starts.size() * candidates.size() <= most_in_one_segment) {
        segment_len = starts.size();
    }
    const uint32_t last = starts.back();
    starts.resize(rounded_up(starts.size(), segment_len), last);
}

} // namespace gr::slm
