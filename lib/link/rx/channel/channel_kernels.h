// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/phase_ramp.h"
#include "common/split_values.h"

// The work on each bin of channel_estimator and channel_basis.
namespace gr::slm::kernels {

//! What `average_gains` finds for each bin, and its working space.
struct gain_averages {
    explicit gain_averages(int bins) : is_used(bins), gains(bins), trend(bins) {}

    //! 1 for a carrier, and 0 for the other bins.
    std::vector<float> is_used;
    split_values gains;
    //! The sum of each symbol's gain times its time from the middle.
    split_values trend;
    split_values derotated;
    split_values sent;
};

/*!
 * Turns received symbol l by `first` + l `onwards`, and fits the gains and their trend to what was
 * `sent`. Both hold successive symbols in FFT order. Returns the energy of the carriers' errors.
 */
float average_gains(const std::vector<gr_complex>& received,
                    const std::vector<gr_complex>& sent,
                    carrier_phases first,
                    carrier_phases onwards,
                    gain_averages& averages);

constexpr int longest_row = 64;

//! A complex vector of up to `longest_row` values, with its parts apart.
struct row_sum {
    gr_complex operator[](int n) const { return {re[n], im[n]}; }

    std::array<float, longest_row> re;
    std::array<float, longest_row> im;
};

//! The first `length` values of the weighted sum of `count` rows, which lie `longest_row` apart.
void sum_rows(const float* rows, const gr_complex* weights, int count, int length, row_sum& sum);

} // namespace gr::slm::kernels
