// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

namespace gr::slm {

/*!
 * Describes a channel by as few numbers as its delay spread allows, which takes noise out of it.
 *
 * Once its mean delay is removed, a channel of short spread is close to a polynomial of low
 * degree in frequency. Each stretch of carriers is projected on the orthogonal polynomials up to
 * the degree of least estimated error. The highest degree changes nothing, so no channel is too
 * rough, and delays between samples need no special care.
 *
 * With coefficients c(d) and the noise variance v, the degree D that is kept maximises
 *
 *     sum over d <= D of (|c(d)|^2 - 2.5 v)
 */
class channel_basis
{
public:
    explicit channel_basis(const waveform& wave);

    /*!
     * Suits the basis to `channel`, with `spare` more degrees for it to change in, and returns its
     * coefficients. Channels are in FFT order, and `noise` is the variance of each value.
     */
    const std::vector<gr_complex>& fit(const gr_complex* channel, float noise, int spare = 0);
    //! The coefficients of other values; valid until the next call of either.
    const std::vector<gr_complex>& project(const gr_complex* values);
    //! Writes only the bins in use.
    void expand(const gr_complex* coefficients, gr_complex* channel) const;
    //! Of each coefficient.
    const std::vector<int>& degrees() const { return d_degrees; }

private:
    struct stretch {
        std::vector<int> bins;
        //! Degree by degree, the value on each bin, in rows for kernels::sum_rows.
        std::vector<float> by_degree;
        //! The same, bin by bin.
        std::vector<float> by_bin;
        int kept = 0;
    };

    void append_coefficients(const stretch& part, int count);

    std::vector<stretch> d_stretches;
    std::vector<gr_complex> d_ramp;
    //! Values times the ramp, which takes out the mean delay.
    std::vector<gr_complex> d_turned;
    std::vector<gr_complex> d_coefficients;
    std::vector<int> d_degrees;
};

} // namespace gr::slm
