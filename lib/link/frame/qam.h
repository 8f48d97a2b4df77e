// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

#include <cstdint>

namespace gr::slm {

//! A Gray-coded constellation of unit mean power. A point's first bits choose I, the rest Q.
class qam
{
public:
    static const qam& of(modulation kind);

    int bits() const { return d_bits; }
    //! Half the distance between neighbouring points.
    float half_step() const { return d_half_step; }
    //! The variance of a point's power.
    float power_variance() const;
    const std::vector<gr_complex>& points() const { return d_points; }

    //! Takes one bit per byte.
    void map(const uint8_t* bits, size_t count, gr_complex* symbols) const;
    //! The nearest points; a NaN gets a corner.
    void slice(const gr_complex* symbols, int count, gr_complex* nearest) const;
    //! For each carrier's power, the share of a small error that `slice` reveals: near 0 where
    //! many decisions are wrong. It is 1 - 1 / (1 + (2 half_step^2 SNR / 2.8)^2).
    void reliability(const float* powers, float noise, int count, float* shares) const;
    //! Log-likelihood ratios, positive for a 1, from symbols and the SNR of each: 4 half_step SNR
    //! times the distance from the bit's nearest decision boundary.
    void demap(const gr_complex* symbols, const float* snrs, size_t count, float* ratios) const;
    //! The mean of each symbol, given such ratios.
    void expect(const float* ratios, size_t count, gr_complex* symbols) const;

private:
    explicit qam(int bits);

    int d_bits;
    int d_axis_bits;
    float d_half_step;
    std::vector<gr_complex> d_points;
};

} // namespace gr::slm
