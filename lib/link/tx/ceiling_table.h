// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/transmitter.h>

#include <map>

namespace gr::slm {

//! Finds by simulation, once for each setting, the ceiling on peaks that a budget pays for.
class ceiling_table
{
public:
    explicit ceiling_table(waveform::sptr wave) : d_wave(std::move(wave)) {}

    //! A power after the unscaled IFFT. `budget` is a ratio of powers.
    float ceiling(mode how,
                  float target_db,
                  double budget,
                  float clip_depth,
                  symbol_selector& selector,
                  peak_canceller& canceller);

private:
    waveform::sptr d_wave;
    std::map<std::tuple<int, float, double, float>, float> d_known;
};

} // namespace gr::slm
