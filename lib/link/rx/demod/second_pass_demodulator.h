// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/channel/fading_filter.h"
#include "link/rx/demod/burst_spectra.h"
#include "link/rx/demod/demodulated_field.h"
#include "link/rx/demod/gain_and_index_estimator.h"
#include "link/rx/sync/prefix_estimator.h"

#include <functional>

namespace gr::slm {

/*!
 * The second pass, over a recorded field that the first_pass_demodulator failed on. It allows for a
 * channel that fades, and a common gain and phase that drift or jump. Its work is a fixed amount
 * for each symbol.
 *
 * 1. measure_prefixes gives the offsets of frequency and clock over the whole burst.
 * 2. The channel starts as the mean of the two preamble symbols that agree best.
 * 3. In each symbol, a gain_and_index_estimator finds the index and the common gain, and a
 *    fading_filter takes the errors that remain and predicts the next symbol's channel.
 * 4. A carrier with an interferer on it counts for less. If its errors over L symbols sum to S
 *    times the noise, its SNR is multiplied by min(1, 1.5 (L + 4) / (S + 4))^3.
 */
class second_pass_demodulator
{
public:
    //! The index of a symbol, by its number from the header's first, if it need not be found.
    using index_source = std::function<std::optional<int>(int number)>;

    explicit second_pass_demodulator(const waveform::sptr& wave);

    //! Demodulates the `count` symbols that track those which were sent as `known`.
    demodulated_field& run(burst_record& record,
                           burst_lock lock,
                           const std::vector<gr_complex>& known,
                           const symbol_plan& plan,
                           modulation kind,
                           int count,
                           index_detector& detector,
                           const index_source& told);

private:
    void transform(const burst_record& record, int number, gr_complex* spectrum);
    void start_channel(const std::vector<gr_complex>& known);
    void track_known(const gr_complex* spectrum, const gr_complex* sent);
    void track_data(const symbol_plan& plan, const gain_and_index_estimator::estimate& got);
    //! Returns the noise to assume in this symbol.
    float track(gr_complex gain, bool has_jumped, float error);
    void weigh_carriers();

    waveform::sptr d_wave;
    int d_fft_len;
    burst_spectra d_spectra;
    fading_filter d_fading;
    gain_and_index_estimator d_estimator;
    int64_t d_window = 0;
    double d_drift = 0;
    float d_noise = 0;
    float d_known_noise = 0;
    gr_complex d_last_change;
    //! How much of a change in the common gain goes on into the next symbol.
    float d_momentum = 0;
    std::vector<gr_complex> d_received;
    std::vector<gr_complex> d_ramp;
    std::vector<gr_complex> d_errors;
    //! Per data carrier, the sum of its error's power over the noise.
    std::vector<float> d_excess;
    demodulated_field d_field;
};

} // namespace gr::slm
