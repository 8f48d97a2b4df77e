// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

// The first pass's work on each bin of a symbol.
namespace gr::slm::kernels {

//! An equalised symbol, and what is known of each of its `count` bins, a multiple of 4.
struct tracked_bins {
    int count;
    gr_complex* symbol;
    const gr_complex* decided;
    //! The channel's power.
    float* weights;
    //! The phase that one sample of delay adds.
    const float* phase_slopes;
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

drift_sums sum_drift(const tracked_bins& bins, const float* reliability);

//! Takes a small phase and delay out of the symbol.
void remove_drift(const tracked_bins& bins, float phase, float delay);

//! One LMS step: multiplies the `inverse` of the channel by 1 - step * reliability * error *
//! conj(decided), and keeps the weights in step with it.
void adapt_channel(const tracked_bins& bins,
                   const float* reliability,
                   float step,
                   gr_complex* inverse);

} // namespace gr::slm::kernels
