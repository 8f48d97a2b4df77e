// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/receiver.h>

namespace gr::slm {

//! Tells whether a distorted burst still decodes, by giving it to a receiver without any noise.
class burst_verifier
{
public:
    burst_verifier(waveform::sptr wave, int interpolation);

    //! With `is_limited`, samples are first cut back to full scale.
    bool decodes(const std::vector<gr_complex>& burst, bool is_limited);

private:
    waveform::sptr d_wave;
    size_t d_interpolation;
    std::optional<receiver> d_receiver;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::slm
