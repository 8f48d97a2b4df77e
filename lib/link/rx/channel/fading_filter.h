// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/channel/channel_basis.h"
#include "link/rx/channel/drift_filter.h"

namespace gr::slm {

/*!
 * Predicts a fading channel from symbol to symbol, and finds out how fast it fades.
 *
 * Each coefficient c of a channel_basis has a Kalman filter for its value and its rate r. With the
 * Doppler spread w in radians a symbol, and the coefficient's own power P, its model is
 *
 *     r <- r - damping w (r + w c) + noise of variance 0.4 P w^3,    c <- c + r
 *
 * The many coefficients that hold only noise therefore stand still. The innovations of a filter
 * with the right w are white, so w is multiplied by exp(0.15 rho) in each symbol, where rho is the
 * correlation of successive innovations.
 */
class fading_filter
{
public:
    explicit fading_filter(const waveform& wave);

    //! Channels are in FFT order, and `noise` is the variance of each value.
    void start(const gr_complex* channel, float noise);
    const std::vector<gr_complex>& channel() const { return d_channel; }

    //! Applies a change of the common gain, and expects `share` of it to go on.
    void scale(gr_complex gain, float share);
    //! Takes how far each bin is from the scaled channel, and moves on to the next symbol.
    void advance(const gr_complex* errors, float noise);

private:
    struct track {
        gr_complex value;
        gr_complex rate;
        gr_complex last_innovation;
        float mean_power;
        drift_filter kalman;
    };

    void expand();

    channel_basis d_basis;
    std::vector<track> d_tracks;
    //! The Doppler spread, in radians a symbol.
    float d_doppler = 0;
    std::vector<gr_complex> d_values;
    std::vector<gr_complex> d_channel;
};

} // namespace gr::slm
