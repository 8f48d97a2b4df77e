// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

#include <cstdint>

namespace gr::slm {

//! Joins symbols in time into a burst: prefix, fade, level, and the limit of full scale.
class burst_shaper
{
public:
    burst_shaper(const waveform& wave, int interpolation);

    //! Begins a burst with its preamble, which so many `symbols` will follow.
    void start(size_t symbols, float gain);
    //! Takes every `stride`-th of the samples of one unscaled IFFT.
    void append(const gr_complex* body, int stride = 1);
    //! Returns how many of the burst's samples were cut back to full scale.
    uint64_t finish();

    const std::vector<gr_complex>& burst() const { return d_burst; }
    //! The highest power of the preamble, before the gain.
    float preamble_peak() const { return d_preamble_peak; }

private:
    int d_body_len;
    int d_prefix_len;
    std::vector<float> d_fade_in;
    std::vector<gr_complex> d_preamble;
    float d_preamble_peak = 0;
    std::vector<gr_complex> d_burst;
    float d_gain = 0;
    gr_complex* d_next = nullptr;
};

} // namespace gr::slm
