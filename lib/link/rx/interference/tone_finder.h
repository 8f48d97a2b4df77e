// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft_plan.h"

#include <optional>
#include <vector>

namespace gr::slm {

struct tone {
    //! At the first sample.
    gr_complex amplitude;
    //! In radians a sample.
    double frequency;
};

/*!
 * Finds the steady tones that stand out of a block of samples. DC is left to the synchronizer.
 *
 * A tone is the highest bin k of the block's spectrum under a Hann window. With the magnitudes a, b
 * and c of the bins k - 1, k and k + 1, its frequency is k + 2 (c - a) / (a + 2 b + c) bins. The
 * phase difference between the block's halves refines that, and the amplitude is the block's
 * correlation with the tone. It is then subtracted, and the next is sought.
 */
class tone_finder
{
public:
    //! A tone then gains 12 dB over the signal in its carrier, and a block lasts 13 symbols.
    static constexpr int bins_per_carrier = 16;
    //! Each costs a complex product a sample, and a code copes with further, weaker ones.
    static constexpr size_t most_tones = 6;

    explicit tone_finder(int fft_len);

    int block_len() const { return static_cast<int>(d_window.size()); }
    bool has_tone(const gr_complex* block);
    //! Strongest first. `noise` becomes the mean power of the rest.
    std::vector<tone> tones(const gr_complex* block, float& noise);

private:
    //! Fills `d_rest` with the block, less DC and at unit power, and returns its own level.
    float load(const gr_complex* block);
    std::optional<double> strongest_line();
    tone fit(double frequency);

    fft_plan d_fft;
    std::vector<float> d_window;
    std::vector<gr_complex> d_rest;
    std::vector<gr_complex> d_ramp;
    std::vector<float> d_powers;
};

} // namespace gr::slm
