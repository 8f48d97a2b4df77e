// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/phase_ramp.h"
#include "common/split_values.h"

// The first pass's work on each bin of a symbol.
namespace gr::slm::kernels {

//! What is known of each bin, in FFT order. Their count is a multiple of 4.
struct tracked_bins {
    explicit tracked_bins(int bins)
        : count(bins),
          inverse(bins),
          weights(bins),
          reliability(bins),
          drift_reliability(bins),
          corners(bins),
          steps(bins),
          correction(bins),
          points(bins),
          decided(bins)
    {
    }

    int count;
    //! 1 / H and |H|^2.
    split_values inverse;
    std::vector<float> weights;
    //! From qam::reliability.
    std::vector<float> reliability;
    //! The same, but 1 on known bins.
    std::vector<float> drift_reliability;
    //! A bin's points are its corner plus whole steps. A known bin has its point here, and no step.
    split_values corners;
    std::vector<float> steps;

    // Of the symbol at hand.
    //! What its spectrum was multiplied by.
    split_values correction;
    split_values points;
    split_values decided;
};

//! A square of points, or a row of them.
struct point_grid {
    gr_complex corner;
    float step;
    float last_column;
    float last_row;
};

//! The score and the Fisher information of a common phase and of a delay, both times half the
//! noise; and the weighted energy of the errors.
struct drift_sums {
    float phase_score;
    float delay_score;
    float phase_information;
    float delay_information;
    float error;
};

//! Divides by the channel, and turns each carrier by its phase.
void equalize(tracked_bins& bins,
              const gr_complex* spectrum,
              carrier_phases phases,
              gr_complex* symbol);

//! Takes the `symbol` as the points, and decides them. `phase_slopes` has the phase that one sample
//! of delay adds to each bin.
drift_sums decide(tracked_bins& bins,
                  const gr_complex* symbol,
                  const point_grid& grid,
                  const float* phase_slopes);

/*!
 * Takes a small phase and delay out of the points, and writes them to `symbol`. Then it makes one
 * LMS step: the inverse of the channel is multiplied by 1 - step * reliability * error *
 * conj(decided), and the weights keep in step with it.
 */
void adapt(tracked_bins& bins,
           const float* phase_slopes,
           float phase,
           float delay,
           float step,
           gr_complex* symbol);

} // namespace gr::slm::kernels
