// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::slm {

/*!
 * A Kalman filter for a value that drifts at a nearly steady rate per symbol:
 *
 *     value(n + 1) = value(n) + rate(n) + noise,    rate(n + 1) = rate(n) + noise
 *
 * A measurement is given by its score s and its Fisher information J, which are the slope and the
 * curvature of its log-likelihood. With the variance P, the value moves by P s / (1 + P J).
 */
struct drift_filter {
    double value = 0;
    double rate = 0;
    double variance = 0;
    double covariance = 0;
    double rate_variance = 0;

    //! Moves on by `symbols`, each of which adds process noise of these variances.
    void advance(double symbols, double value_noise, double rate_noise)
    {
        value += symbols * rate;
        variance += symbols * (2 * covariance + symbols * rate_variance + value_noise);
        covariance += symbols * rate_variance;
        rate_variance += symbols * rate_noise;
    }

    //! Takes a measurement at `value`, and returns the correction.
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
