// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reducer/clipping_curve.h"
#include "reducer/oversampled_stretch.h"
#include "reducer/pulse_design.h"

namespace gr::slm {

//! The samples from `first` up to `last` hold a peak that is too high to cancel.
struct outlier {
    int first;
    int last;
    double peak;
};

/*!
 * Lowers the peaks of an oversampled stretch to the lowest ceiling that a budget of error pays for.
 *
 * Each peak over the ceiling gets a pulse that brings it down to the ceiling. The highest go first,
 * as their pulses lower their neighbours too. On DVB-T that comes within 0.05 dB of the projection
 * onto all in-band signals under the ceiling, which has the least error possible.
 *
 * A pulse cannot be taken back, so the ceiling is approached from above. The stretch is done
 * section by section, and what the sections so far have cost predicts the cost of the rest:
 *
 *     error(A) = spent + r * (the sum over the sections of Q(A) - Q(their present ceiling)),
 *
 * where r is the error so far over the Q so far. So most sections are visited only once.
 */
class ceiling_descent
{
public:
    //! Surveys the peaks. `bandwidth` is the signal's, as a share of the sample rate, and `gain` is
    //! what it was raised by in those bands.
    ceiling_descent(oversampled_stretch& signal, float bandwidth, float gain);

    //! `budget` is the error's power over the signal's. The last step may pass it by a little.
    void lower(const band_pulse& pulses, double budget);

    //! The highest point, outliers aside.
    float peak() const;
    std::vector<outlier> outliers() const;

private:
    //! Some cells that take one ceiling.
    struct section {
        int first = 0;
        int last = 0;
        clipping_curve curve;
        float peak = 0;
        //! What it was last lowered to, and how it then differed from the input.
        std::optional<float> ceiling;
        oversampled_stretch::difference change;
        //! Q at that ceiling.
        double clipped = 0;
    };

    int cells() const { return static_cast<int>(d_outliers.size()); }
    int first_sample(int cell) const { return std::min(cell * d_cell, d_signal.length()); }

    float ceiling_for(double aim) const;
    bool visit(section& part, float ceiling, const band_pulse& pulses);
    bool settle(int first, int last, const pulse& brief);
    int sweep(int first, int last, const pulse& shape);
    float measure_peak(const section& part) const;

    oversampled_stretch& d_signal;
    float d_gain;
    //! In samples.
    int d_cell;
    //! For each cell, the peak of the outlier in it or next to it, or else 0.
    std::vector<float> d_outliers;
    //! For each cell, the ceiling that it is held to.
    std::vector<float> d_levels;
    std::vector<section> d_sections;
    //! These two come from the pulses and the budget. The first is in cells.
    int d_reach = 0;
    float d_outlier_share = 1;
};

} // namespace gr::slm
