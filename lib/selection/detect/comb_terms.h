// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/split_values.h"

#include <gnuradio/slm/codebook.h>

#include <array>
#include <vector>

namespace gr::slm {

/*!
 * Splits the candidates' scores over some bins into terms, four to a candidate.
 *
 * A comb's part of the score depends only on that comb's shift and rotation, so the candidates
 * that agree there share one term.
 */
struct comb_terms {
    static constexpr int term_multiple = 8;

    struct comb {
        //! This comb's range of `bins`.
        int first_bin;
        int bin_count;
        int term_count;
        //! For each `term_multiple` terms and each bin: the inverse phases' real parts, and then
        //! their imaginary parts.
        std::vector<float> inverse_phases;
        //! Those of the first term again, bin by bin, and then zeros up to a `term_multiple`.
        split_values first_term;

        size_t first_part(int term) const
        {
            return term / term_multiple * 2 * term_multiple * bin_count + term % term_multiple;
        }
    };

    //! Rotations by 4 / `symmetry` quarter turns count as equal.
    comb_terms(const codebook& book, const std::vector<int>& all_bins, int symmetry);

    //! The examined bins, comb by comb, and the place of each in `all_bins`.
    std::vector<int> bins;
    std::vector<int> places;
    std::array<comb, 4> combs;
    //! Terms are numbered comb by comb.
    std::vector<std::array<int, 4>> of_candidate;
    int count = 0;
};

} // namespace gr::slm
