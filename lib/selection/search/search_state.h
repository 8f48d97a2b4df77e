// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/transform/comb_planes.h"

#include <volk/volk_alloc.hh>

#include <limits>
#include <vector>

namespace gr::slm {

/*!
 * What pruned_search works on.
 *
 * A level is a power in 16 bits: (re^2 + im^2) / 2^16 of the integer samples. A candidate's bound
 * is its highest level so far times 2^16, plus its index, so that one minimum finds both.
 */
struct search_state {
    static constexpr int32_t per_level = 1 << 16;
    //! The bound of the places that only fill up the lists, which is over every threshold.
    static constexpr int32_t no_candidate = std::numeric_limits<int32_t>::max();
    //! Lists hold whole vectors of up to so many bounds.
    static constexpr size_t list_lanes = 16;
    //! A quarter of a symbol at N = 64, which has kernels of its own.
    static constexpr int n64_quarter = 16;
    //! Adding this to less than 2^22 leaves the nearest integer in the low bits of the float.
    static constexpr float rounder = 3 << 22;
    //! Planes are rounded in blocks of this length, so up to one block past their end is touched.
    static constexpr size_t padding = 96;

    static constexpr int32_t index_of(int32_t bound) { return bound & (per_level - 1); }

    search_state(const comb_planes::shape& all_planes, std::vector<comb_planes::runs> all_runs);

    void lay_out(size_t vector_lanes);

    comb_planes::shape float_shape;
    //! Of the integer planes.
    comb_planes::shape shape;
    //! From one of these planes to the next, among the float planes.
    size_t float_step;
    std::vector<comb_planes::runs> candidates;
    volk::vector<int16_t> planes;

    //! The vector width that `starts` is laid out for.
    size_t lanes = 0;
    //! In vectors.
    size_t segment_len = 0;
    //! Where each vector starts in the planes, in whole segments.
    std::vector<uint32_t> starts;

    //! The bounds before the first segment.
    volk::vector<int32_t> empty_bounds;
    volk::vector<int32_t> bounds;
    //! Per candidate, how many vectors were read.
    volk::vector<int32_t> progress;
    //! A ring of the candidates that are under the threshold.
    volk::vector<int32_t> queue;
    size_t ring_mask = 1;
    //! Each candidate's highest levels, before they are reduced over the lanes.
    volk::vector<int16_t> lane_levels;
    //! Per candidate that was measured in floats, its peak.
    std::vector<float> peaks;
    //! The usual bound of the first candidate to be read to its end, in recent symbols. The
    //! threshold starts here, which affects only speed.
    int32_t usual_bound = 0;
};

} // namespace gr::slm
