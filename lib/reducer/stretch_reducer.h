// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reducer/ceiling_descent.h"

namespace gr::slm {

//! What a stretch is like once its peaks are lowered. Amplitudes are in the samples' own scale.
struct reduced_stretch {
    double energy = 0;
    //! The highest of the points, outliers aside.
    double ceiling = 0;
    std::vector<outlier> outliers;
    bool is_changed = false;
};

/*!
 * Lowers the peaks of one stretch, keeps its scale, and holds its error to the budget.
 *
 * Cancelling peaks also takes a few percent from the signal as a whole. Giving that back saves a
 * sixth of the error. The expected part is given beforehand and only inside the bands, so that the
 * spectrum outside them does not rise; a gain close to 1 gives the rest.
 */
class stretch_reducer
{
public:
    //! With no `bands`, those of each stretch are found.
    explicit stretch_reducer(std::vector<std::pair<double, double>> bands);

    //! Throws if the bands are too narrow for it.
    void set_evm_db(double evm_db);
    //! In place.
    reduced_stretch reduce(const stretch& part);

private:
    bool lower_peaks(const stretch& part, const band_pulse& pulses, reduced_stretch& result);

    std::vector<std::pair<double, double>> d_bands;
    //! The error's power over the signal's.
    double d_budget = 0;
    std::optional<band_pulse> d_pulses;
    fft_cache d_ffts;
    oversampled_stretch d_signal;
};

} // namespace gr::slm
