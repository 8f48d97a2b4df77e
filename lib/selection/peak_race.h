// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/comb_planes.h"
#include "selection/peak_search.h"

#include <vector>

namespace gr::slm {

/*!
 * Finds the candidate with the lowest peak while reading as little of the others as it can.
 *
 * Candidates are read in legs, and one that passes a bar waits where it is. If none gets through,
 * the bar rises and those under it go on. So each is read only until it passes about the winner's
 * peak, and the result is that of reading them all. The bar starts at the recent winners' PAPR,
 * which affects only the time taken.
 */
class peak_race
{
public:
    static constexpr size_t most_list_lanes = 16;

    //! What the kernel works on.
    struct course {
        int quarter_len;
        int plane_len;
        int planes;
        int candidates;
        //! The vector width that the legs are laid out for.
        int lanes = 0;
        //! A leg is `width` neighbouring vectors, in each of `height` neighbouring planes.
        int width = 0;
        int height = 0;
        //! Where each leg starts in the planes.
        std::vector<uint32_t> starts;
        //! Per candidate, the highest power so far; infinities then fill whole vectors.
        std::vector<float> peaks;
        //! Per candidate, how many legs were read.
        std::vector<uint32_t> progress;
        //! A ring of the candidates that are under the bar.
        std::vector<uint32_t> queue;

        void lay_out(int vector_lanes, int widest);
    };

    peak_race(int quarter_len, int quarters, int planes, int candidates);

    //! As peak_search::run, on filled planes.
    search_outcome
    run(const float* planes, const comb_planes::runs* candidates, float energy, float good_enough);

private:
    course d_course;
    float d_usual_papr = 4;
};

} // namespace gr::slm
