// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/detect/comb_terms.h"
#include "selection/detect/slicer.h"

namespace gr::slm::kernels {

constexpr int trial_multiple = 8;

//! The common phases under which each candidate is scored; they fill the vector lanes.
struct trial_phases {
    //! A multiple of `trial_multiple`.
    int count;
    const float* cos;
    const float* sin;
    //! Each phase also stands for those 1 / folds of a turn apart: 1, 2 or 4.
    int folds;
};

/*!
 * Writes, per term and trial phase, the weighted squared distance to the nearest points.
 * `symbols` and `weights` follow `terms.bins`.
 */
void score_terms(const comb_terms& terms,
                 const gr_complex* symbols,
                 const float* weights,
                 const slicer& constellation,
                 const trial_phases& trials,
                 float* term_scores);

/*!
 * Writes each candidate's least score over the trial phases: the sum of its data terms, less
 * twice the real part of its correlation with the known symbols.
 */
void score_candidates(const comb_terms& terms,
                      const float* term_scores,
                      const gr_complex* correlations,
                      const trial_phases& trials,
                      float* scores);

/*!
 * Writes, per term and with the common phase at 0, the weighted squared distance to the nearest
 * points as the real part, and the weighted sum of Im(symbol conj(nearest)) as the imaginary part.
 * The distances of one comb's terms may all lack the same constant.
 * `comb_terms::term_multiple` finite values follow the symbols and the weights, and `fits` has room
 * for as many more than the terms.
 */
void fit_terms(const comb_terms& terms,
               const gr_complex* symbols,
               const float* weights,
               const slicer& constellation,
               gr_complex* fits);

//! Writes, per term, the weighted sum of `values` times its inverse phases. The arrays have room as
//! above.
void sum_terms(const comb_terms& terms,
               const gr_complex* values,
               const float* weights,
               gr_complex* sums);

} // namespace gr::slm::kernels
