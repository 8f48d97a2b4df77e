// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft_plan.h"

#include <gnuradio/slm/carrier_layout.h>

namespace gr::slm {

/*!
 * Lowers the peaks of OFDM symbols by clipping and filtering, with a fixed amount of work.
 *
 * It visits the four oversampling phases in turn. For each, it takes the part e of the N
 * samples that lies above a level, and changes the data carriers by X -= step * FFT(e) / N. Each
 * phase thus sees what the one before has done, so this achieves about as much as clipping all 4N
 * samples twice. Unlike peak_canceller, it leaves a little of the highest peaks.
 */
class polyphase_clipper
{
public:
    struct settings {
        //! A power after the unscaled IFFT.
        float level;
        float step;
        //! Clipping shrinks the data, so it is multiplied by this first.
        float data_gain;
    };

    explicit polyphase_clipper(int fft_len);

    //! Symbols are in FFT order, end to end. A step of 0 only copies them.
    void clip(const gr_complex* in,
              size_t count,
              const carrier_layout& layout,
              const settings& how,
              gr_complex* out);

private:
    void visit_phases(float level);

    const int d_fft_len;
    // These hold a batch of symbols side by side, so that a vector has one bin or sample of each.
    fft_plan d_inverse;
    fft_plan d_forward;
    //! For each visit, the factors that move the bins on to its phase.
    std::vector<gr_complex> d_advances;
    //! The first of those, with the data's gain.
    std::vector<gr_complex> d_first_factors;
    //! Per bin, the share of the excess to subtract.
    std::vector<float> d_steps;
};

} // namespace gr::slm
