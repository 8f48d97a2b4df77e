// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/channel/channel_basis.h"
#include "link/rx/channel/channel_kernels.h"
#include "link/rx/channel/drift_filter.h"

namespace gr::slm {

/*!
 * The channel in the middle of the known symbols, and how it moves.
 *
 * In each symbol, bin k is turned by phase + phase_slopes[k] * delay. The slopes are
 * 2 pi (middle_carrier - k) / N, counted from the centroid of the received power, so that errors of
 * phase and of delay are independent.
 */
struct channel_estimate {
    std::vector<gr_complex> gains;
    std::vector<float> phase_slopes;
    double middle_carrier = 0;
    //! Per bin.
    float noise = 0;
    //! The sum over all bins.
    float signal = 0;
    //! In radians.
    drift_filter phase;
    //! In samples.
    drift_filter delay;
};

/*!
 * Estimates the channel, the noise, and the residual offsets of frequency and clock, from L known
 * symbols X(l, k) that were received as Y(l, k). With Y turned back by the offsets so far,
 *
 *     H(k) = sum over l of Y(l, k) conj(X(l, k)) / sum over l of |X(l, k)|^2
 *     noise = sum of |Y - H X|^2 / ((L - 1) carriers)
 *
 * The offsets are the least-squares slopes, over l, of the common phase and of the delay. The
 * clock's is drawn towards 0 by `clock_deviation`. H is then computed again, and smoothed by a
 * channel_basis.
 */
class channel_estimator
{
public:
    explicit channel_estimator(waveform::sptr wave);

    /*!
     * `received` and `sent` hold the same successive symbols, in FFT order. Received symbol l has
     * yet to be turned by l `known_turn`. The rates in `estimate` are the first guess of the rest.
     */
    void fit(const std::vector<gr_complex>& received,
             double known_turn,
             const std::vector<gr_complex>& sent,
             channel_estimate& estimate);

private:
    //! Sets `d_averages`, and the noise, at the estimate's rates.
    void average(const std::vector<gr_complex>& received,
                 double known_turn,
                 const std::vector<gr_complex>& sent,
                 channel_estimate& estimate);
    void fit_rates(int count, channel_estimate& estimate) const;

    waveform::sptr d_wave;
    int d_fft_len;
    channel_basis d_basis;
    kernels::gain_averages d_averages;
    //! Each bin's carrier number, as a float for vector loops.
    std::vector<float> d_carriers;
};

} // namespace gr::slm
