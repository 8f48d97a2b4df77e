// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/qam.h"

#include <gnuradio/slm/index_detector.h>

namespace gr::slm {

/*!
 * Estimates one symbol's index together with the change g of its common gain and phase.
 *
 * The real and imaginary parts of ln g have Gaussian priors, with variances that are learnt from
 * the symbols before. With the equalised carriers Z(k) and their nearest or known points D(k), a
 * few Newton steps minimise
 *
 *     cost = sum of |H(k)|^2 |Z(k) - g D(k)|^2 / noise + sum over both parts of part^2 / (2
 * variance)
 *
 * If that leaves a large error, it tries a jump instead: the size of g from the symbol's power, and
 * its angle from an index detection at any phase. The jump must lower the cost by 10 nats.
 */
class gain_and_index_estimator
{
public:
    struct estimate {
        detection found{};
        gr_complex gain = 1;
        bool has_jumped = false;
        //! The mean power of the error, on all carriers and on the known ones.
        float error = 0;
        float known_error = 0;
        //! In nats.
        float cost = 0;
        //! The logarithm of the gain, and the variance that is left in each part of it.
        gr_complex change;
        float residual_variance = 0;
        //! Equalised and with selection undone; and the nearest points.
        std::vector<gr_complex> points;
        std::vector<gr_complex> decided;
    };

    explicit gain_and_index_estimator(const waveform& wave);

    void start();
    void begin_field(const symbol_plan& plan, modulation kind, index_detector& detector);

    //! `number` counts from the header's first symbol. All is in FFT order.
    const estimate& read(const gr_complex* spectrum,
                         const gr_complex* channel,
                         float noise,
                         int number,
                         std::optional<int> told);

    //! The power of the channel that was given, per bin, and the reliability of its decisions.
    const std::vector<float>& weights() const { return d_weights; }
    const std::vector<float>& reliability() const { return d_reliability; }

private:
    void try_jump(std::optional<int> told);
    //! `variances` are those of the prior on the two parts of ln g, around `start`.
    void fit_gain(estimate& result, gr_complex start, gr_complex variances);
    void decide(estimate& result) const;

    int d_fft_len;
    float d_carriers;
    const symbol_plan* d_plan = nullptr;
    const qam* d_qam = nullptr;
    index_detector* d_detector = nullptr;
    //! Of the logarithm of the gain: the variance of its real part, and of its imaginary one.
    gr_complex d_variances;
    float d_noise = 0;
    int d_number = 0;
    std::vector<gr_complex> d_equalised;
    std::vector<gr_complex> d_restored;
    std::vector<float> d_weights;
    std::vector<float> d_reliability;
    estimate d_steady;
    estimate d_jumped;
};

} // namespace gr::slm
