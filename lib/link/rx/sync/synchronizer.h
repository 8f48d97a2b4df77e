// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft_plan.h"
#include "link/rx/sync/preamble_detector.h"

#include <gnuradio/slm/waveform.h>

namespace gr::slm {

//! How far apart two sampling clocks are likely to be: each of two cheap crystals is within 25 ppm.
constexpr double clock_deviation = 50e-6;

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

/*!
 * Confirms a trigger, and estimates the burst's frequency offset, timing offset and DC.
 *
 * The preamble's blocks are turned back by the trigger's rotation, added up and transformed into
 * Y(k). T(k) is the training symbol, and s the usual spacing of the carriers in use.
 *
 * Integer frequency offset. The channel adds nearly the same phase to neighbouring carriers, so it
 * drops out of their products. The offset is the m, within N / 8 either way, that maximises
 *
 *     |sum over k of Y(k + m + s) conj(Y(k + m)) conj(T(k + s)) T(k)|
 *
 * Timing offset. The power delay profile is p(d) = |IFFT of Y(k + m) conj(T(k)) w(k)|^2, with a
 * sine taper w. The burst starts at its peak. The FFT window starts l samples later, where l
 * minimises the sum over d of p(d) I(l - d), and I is the inter-symbol interference of one path.
 *
 * Fine frequency offset. Two blocks 2 N apart differ by twice the rotation, so the angle of their
 * correlation, halved, corrects it. The whole offset is m + rotation / (2 pi) carriers.
 *
 * DC. If the signal repeats with a known factor f, the means of the two blocks obey
 * later - f earlier = (1 - f) DC. Two such pairs are solved by least squares.
 */
class synchronizer
{
public:
    explicit synchronizer(waveform::sptr wave);

    //! Reads from four symbol periods before the flip to 2.2 after. Nothing if this is not our
    //! preamble.
    std::optional<burst_lock> lock(const sample_history& samples, const preamble_trigger& trigger);

private:
    //! Adds up the preamble's three blocks, and returns the gain that it applied.
    float combine_blocks(const gr_complex* blocks, double rotation);
    //! Adds up the block at `flipped` and the one two blocks earlier, and returns a finer rotation.
    double refine_rotation(const gr_complex* flipped, double rotation, const burst_lock& lock);
    void transform(float gain, double rotation);
    std::optional<int> integer_offset();
    //! From the last transform, of a `block` in which the strongest delay is near `expected`.
    void find_timing(int64_t block, int expected, int offset, burst_lock& lock);
    //! Fills `d_profile` with the power at each delay; returns how late the strongest is.
    int measure_delays(int offset, int expected);
    //! The powers at that delay and the fft_len after it.
    const float* profile_from(int delay) const;
    //! How far into the strongest path's prefix the FFT window should begin.
    int best_window_offset(int strongest) const;
    void estimate_dc(const sample_history& samples, double rotation, burst_lock& lock) const;

    waveform::sptr d_wave;
    int d_fft_len;
    int d_max_offset;
    int d_spacing;
    float d_pairs = 0;
    fft_plan d_fft;
    fft_plan d_ifft;
    std::vector<gr_complex> d_ramp;
    std::vector<gr_complex> d_training_products;
    std::vector<gr_complex> d_products;
    std::vector<gr_complex> d_matched;
    //! Twice over, as it is cyclic.
    std::vector<float> d_profile;
    //! The interference that a path of unit power suffers, by its window offset plus fft_len.
    std::vector<float> d_interference_costs;
};

} // namespace gr::slm
