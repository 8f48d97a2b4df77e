// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/options.h"

#include <gnuradio/blocks/rotator.h>

#include <random>
#include <vector>

namespace gr::slm::virtual_radio {

//! What a receiver does to the signal at its antenna: gain, image, noise, DC, clipping and
//! rounding.
class rx_front_end
{
public:
    explicit rx_front_end(const options& chosen);

    //! Fills `output` with one transfer, from as many samples of `signal`, which it alters.
    void process(sample* signal,
                 const tuning& tuned,
                 const conditions& channel,
                 std::vector<sample>& output);

private:
    void add_image(sample* signal, const tuning& tuned, std::vector<sample>& scratch);

    const options& d_options;
    gr::blocks::rotator d_dc, d_mirror;
    std::minstd_rand d_random;
    std::vector<sample> d_noise;
};

} // namespace gr::slm::virtual_radio
