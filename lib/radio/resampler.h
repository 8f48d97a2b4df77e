// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace gr::slm {

/*!
 * Changes the rate of a stream by any ratio, through a low-pass filter with 60 dB of rejection.
 *
 * Output k is the input at time k * step, so there is no delay; an output appears once the
 * lookahead() inputs after its time have arrived.
 */
class resampler
{
public:
    using sample = std::complex<float>;

    /*!
     * \param step input samples per output sample
     * \param band the two-sided width of the filter at -6 dB, as a share of the input rate
     * \param span the length of the filter in periods of `band`; it is flat over the middle
     *             1 - 3.8 / span of the band
     */
    resampler(double step, double band, int span);

    //! Appends to `output` whatever the input so far allows.
    void process(const sample* input, size_t count, std::vector<sample>& output);

    size_t lookahead() const { return d_length / 2; }

private:
    double d_step;
    size_t d_length;
    long d_phases;
    std::vector<float> d_taps; // d_phases + 1 rows, for delays from 0 to 1; each tap twice
    std::vector<sample> d_history;
    double d_position = 0;
};

} // namespace gr::slm
