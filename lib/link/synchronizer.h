// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/preamble_detector.h"
#include "selection/fft_plan.h"

#include <gnuradio/slm/waveform.h>

namespace gr::slm {

//! What the preamble tells of a burst before its channel is known.
struct burst_lock {
    //! Where the strongest path begins.
    int64_t start;
    //! The first sample of the first symbol's FFT window.
    int64_t window;
    //! In carriers.
    double frequency;
    //! Brings the carriers to about unit power.
    float gain;
    gr_complex dc;
    //! The precision of `dc`, as that of a mean over so many symbols.
    float dc_symbols;
};

//! Confirms a sighting, and finds the burst's whole-carrier offset, timing and DC.
class synchronizer
{
public:
    explicit synchronizer(waveform::sptr wave);

    //! Reads from four symbol periods before the flip to 2.2 after. Nothing if this is not our
    //! preamble.
    std::optional<burst_lock> lock(const sample_history& samples, const sighting& seen);

private:
    //! Adds up the preamble's three blocks, and returns the gain that it applied.
    float fold(const gr_complex* blocks, double turn);
    //! Adds up the block at `flipped` and the one two blocks earlier, and returns a better turn.
    double refold(const gr_complex* flipped, double turn, const burst_lock& lock);
    void transform(float gain, double turn);
    std::optional<int> whole_offset();
    //! From the last transform, of a `block` in which the strongest delay is near `expected`.
    void find_timing(int64_t block, int expected, int offset, burst_lock& lock);
    //! Fills `d_profile` with the power at each delay; returns how late the strongest is.
    int measure_delays(int offset, int expected);
    float level_at(int delay) const;
    //! How far into the strongest path's prefix the FFT window should begin.
    int best_lead(int strongest) const;
    void estimate_dc(const sample_history& samples, double turn, burst_lock& lock) const;

    waveform::sptr d_wave;
    int d_fft_len;
    int d_reach;
    int d_spacing;
    float d_pairs = 0;
    fft_plan d_fft;
    fft_plan d_ifft;
    std::vector<gr_complex> d_ramp;
    std::vector<gr_complex> d_training_steps;
    std::vector<gr_complex> d_steps;
    std::vector<gr_complex> d_matched;
    std::vector<float> d_profile;
    //! The interference that a path of unit power suffers, by its lead plus fft_len.
    std::vector<float> d_lead_costs;
};

} // namespace gr::slm
