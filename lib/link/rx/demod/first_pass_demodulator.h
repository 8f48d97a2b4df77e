// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/qam.h"
#include "link/rx/channel/channel_estimator.h"
#include "link/rx/demod/burst_spectra.h"
#include "link/rx/demod/demodulated_field.h"
#include "link/rx/demod/tracking_kernels.h"

#include <gnuradio/slm/index_detector.h>

namespace gr::slm {

/*!
 * The first pass over every burst: equalises its symbols in turn, has the index_detector find each
 * one's index, and tracks the phase, the sampling clock and the channel from the decisions.
 *
 * It takes them to change slowly, which is best where they do, and cheap. A field that then fails
 * its check goes to the second_pass_demodulator.
 *
 * Z(k) is an equalised symbol, D(k) its nearest or known point, and W(k) = |H(k)|^2 times the
 * reliability of that decision. In each symbol:
 *
 *     phase score = 2 / noise * sum of W(k) Im((Z(k) - D(k)) conj(D(k)))
 *     delay score = the same, with each term times channel_estimate::phase_slopes[k]
 *     1 / H(k) is multiplied by 1 - reliability (Z(k) - D(k)) conj(D(k)) / 64
 *     noise moves 1/16 of the way to the mean of |H(k)|^2 |Z(k) - D(k)|^2
 *
 * Each score corrects a drift_filter. The SNR that is reported is the sum of |H(k)|^2 over N times
 * the noise of the known symbols. The frequency offset is the synchronizer's plus the phase's rate.
 */
class first_pass_demodulator
{
public:
    explicit first_pass_demodulator(const waveform::sptr& wave);

    void start(const burst_lock& lock);
    //! Learns the channel from the burst's first symbols, which were sent as `known`.
    void train(const sample_history& samples, const std::vector<gr_complex>& known);
    //! The next so many `symbols` follow this plan.
    void begin_field(const symbol_plan& plan, modulation kind, int symbols);

    //! The place in the stream up to which the next symbol reads.
    int64_t next_end() const { return next_window() + d_fft_len; }
    //! The next symbol's number, counted from the header's first.
    int next_number() const { return d_number - waveform::preamble_symbols; }
    //! Adds the next symbol to the field. `detector` finds its index unless that is `told`.
    void
    demodulate(const sample_history& samples, index_detector& detector, std::optional<int> told);

    demodulated_field& field() { return d_field; }
    const burst_lock& lock() const { return d_lock; }
    float snr_db() const;
    //! As in `reception`.
    float level_dbfs() const;
    void write_channel(std::vector<gr_complex>& channel) const;
    //! In carriers.
    float frequency_offset() const;

private:
    int64_t next_window() const;
    void equalize(const gr_complex* spectrum);
    //! Corrects the filters, the symbol and the channel; returns the mean weighted error, as noise
    //! per bin.
    float track(int index);
    void keep_points(float error);
    void advance(double symbols);

    waveform::sptr d_wave;
    int d_fft_len;
    burst_spectra d_spectra;
    channel_estimator d_estimator;
    channel_estimate d_estimate;
    burst_lock d_lock{};
    const symbol_plan* d_plan = nullptr;
    kernels::point_grid d_grid{};
    int d_number = 0;
    //! Whole samples by which the FFT window has followed the delay.
    int d_slip = 0;
    float d_noise = 0;
    //! Without what the transmitter has added.
    float d_channel_noise = 0;
    demodulated_field d_field;

    std::vector<gr_complex> d_received;
    kernels::tracked_bins d_bins;
    std::vector<gr_complex> d_symbol;
};

} // namespace gr::slm
