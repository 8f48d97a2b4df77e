// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/interference/tone_finder.h"

#include <gnuradio/slm/waveform.h>

namespace gr::slm {

//! The bands in which a stretch of samples has far more power than an OFDM signal can have.
struct interference {
    //! The power in each bin of interference_meter::bins, in FFT order; 0 outside those bands.
    std::vector<double> powers;
    //! The power in a bin down to which it is worth filtering them.
    double floor;
};

/*!
 * Finds signals that are much narrower than ours, such as voice FM or a neighbouring channel's
 * edge.
 *
 * P(k) is the spectrum by Welch's method, averaged over 5 bins. Our signal fills K bins, so the
 * level L that K / 2 bins exceed is its own, or in silence the noise's, wherever a frequency offset
 * has moved it. Interference is where P(k) > 10 L.
 */
class interference_meter
{
public:
    //! At 2 MS/s a bin is 2 kHz, which resolves a voice channel.
    static constexpr int bins = 1024;

    explicit interference_meter(const waveform& wave);

    //! K, the bins that our signal fills.
    int signal_bins() const { return d_signal_bins; }
    //! Takes at least `bins` samples. DC is left to the synchronizer.
    std::optional<interference> measure(const gr_complex* samples, int count);
    /*!
     * Whether steady tones fail to explain the interference in two or more windows of `bins`
     * samples. A tone that only begins or ends among the samples spoils just one.
     */
    bool is_modulated(const gr_complex* samples, int count);

private:
    bool estimate_spectrum(const gr_complex* samples, int count);

    int d_signal_bins;
    fft_plan d_fft;
    tone_finder d_tones;
    std::vector<float> d_window;
    std::vector<float> d_sums;
    std::vector<float> d_powers;
    //! The mean power of the samples, which the two above are relative to.
    double d_scale = 0;
};

} // namespace gr::slm
