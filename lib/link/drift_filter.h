// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::slm {

//! A Kalman filter for a value that drifts at a nearly steady rate per symbol.
struct drift_filter {
    double value = 0;
    double rate = 0;
    double variance = 0;
    double covariance = 0;
    double rate_variance = 0;

    //! Moves on by `symbols`, in each of which value and rate wander by these variances.
    void advance(double symbols, double wander, double rate_wander)
    {
        value += symbols * rate;
        variance += symbols * (2 * covariance + symbols * rate_variance + wander);
        covariance += symbols * rate_variance;
        rate_variance += symbols * rate_wander;
    }

    //! Takes the slope and curvature of a log-likelihood at `value`; returns the correction.
    double correct(double score, double information)
    {
        const double share = 1 / (1 + variance * information);
        const double step = variance * share * score;
        value += step;
        rate += covariance * share * score;
        rate_variance -= covariance * covariance * information * share;
        covariance *= share;
        variance *= share;
        return step;
    }
};

} // namespace gr::slm
