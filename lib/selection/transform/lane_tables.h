// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/transform/comb_planes.h"

#include <gnuradio/gr_complex.h>

#include <array>
#include <vector>

namespace gr::slm {

/*!
 * What the kernels of lane_transform work on.
 *
 * They hold 64 points as four rows, each of four blocks of four lanes. A radix-4 stage joins the
 * rows, and before the next the rows change places with the lanes or with the blocks.
 *
 * At N = 64 those points are a whole plane, with a comb in each block. Above that they are a
 * subcomb: every (N/64)th carrier, and so a comb or a half or a quarter of one.
 */
struct lane_tables {
    static constexpr size_t row_len = 16;

    struct alignas(64) row {
        float re[row_len];
        float im[row_len];
    };
    using four_rows = std::array<row, 4>;
    //! For all but the first of four rows, and the same in every lane.
    using three_turns = std::array<gr_complex, 3>;

    //! The turns 1, w, w^-2 and w^-1, as the upper half of the bins are the negative carriers.
    struct first_twiddles {
        //! Of the angle of w.
        float cos;
        float tan;
        gr_complex third;
    };

    //! A plane's offset of part of a sample is in its twiddles.
    struct plane_twiddles {
        first_twiddles first_stage;
        four_rows second_stage;
    };

    explicit lane_tables(const comb_planes::shape& planes);

    comb_planes::shape shape;
    size_t subcombs;
    std::vector<plane_twiddles> of_plane;
    //! For each subcomb of each plane.
    std::vector<four_rows> third_stage;

    // These finish moving each comb up to its own carriers.
    four_rows after_second_stage;
    std::vector<three_turns> after_third_stage;
    std::array<three_turns, 4> after_joining;

    //! The symbol, a subcomb at a time.
    std::vector<four_rows> bins;
    //! The same in the plane at hand, after two stages.
    std::vector<four_rows> second_stages;
};

} // namespace gr::slm
