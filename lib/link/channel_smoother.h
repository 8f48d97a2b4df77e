// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

namespace gr::slm {

/*!
 * Takes noise out of a channel estimate, by as much as the delay spread allows.
 *
 * Once its mean delay is removed, a channel of short spread is close to a polynomial of low
 * degree in frequency. Each stretch of carriers is projected on the orthogonal polynomials up to
 * the degree of least estimated error. The highest degree changes nothing, so no channel is too
 * rough, and delays between samples need no special care.
 */
class channel_smoother
{
public:
    explicit channel_smoother(const waveform& wave);

    //! `channel` is in FFT order, and `noise` is the variance of each of its values.
    void smooth(gr_complex* channel, float noise);

private:
    static constexpr int longest_stretch = 64;

    struct stretch {
        std::vector<int> bins;
        //! Degree by degree, the value on each bin.
        std::vector<float> by_degree;
        //! The same, bin by bin.
        std::vector<float> by_bin;
    };

    void smooth_stretch(const stretch& part, gr_complex* channel, float noise) const;

    std::vector<stretch> d_stretches;
    std::vector<gr_complex> d_ramp;
};

} // namespace gr::slm
