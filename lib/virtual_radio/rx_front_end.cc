// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/rx_front_end.h"

#include "common/wide_loops.h"

#include <algorithm>

namespace gr::slm::virtual_radio {
namespace {

// Noise comes in pieces from random places in a table, which is far cheaper than drawing it.
constexpr size_t noise_table_len = 1 << 17;
constexpr size_t noise_piece = 256;

struct levels {
    float signal, noise, full_scale;
};

//! Adds one piece of signal and of noise to the output, and clips and rounds the sum.
SLM_WIDE_LOOPS void convert(const sample* signal, const sample* noise, levels gain, sample* output)
{
    const auto* signals = reinterpret_cast<const float*>(signal);
    const auto* noises = reinterpret_cast<const float*>(noise);
    auto* values = reinterpret_cast<float*>(output);
    for (size_t n = 0; n < 2 * noise_piece; ++n) {
        const float level = values[n] + gain.signal * signals[n] + gain.noise * noises[n];
        const float held = std::max(-1.0F, std::min(1.0F, level)) * gain.full_scale;
        values[n] = static_cast<int>(held + std::copysign(0.5F, held)) / gain.full_scale;
    }
}

} // namespace

rx_front_end::rx_front_end(const options& chosen) : d_options(chosen), d_noise(noise_table_len)
{
    std::normal_distribution<float> normal(0, M_SQRT1_2);
    for (sample& value : d_noise) {
        value = {normal(d_random), normal(d_random)};
    }
}

void rx_front_end::process(sample* signal,
                           const tuning& tuned,
                           const conditions& channel,
                           std::vector<sample>& output)
{
    const model& radio = d_options.radio;
    output.resize(radio.transfer);
    add_image(signal, tuned, output);

    const double dc_frequency = tuned.oscillator - tuned.frequency;
    std::fill(output.begin(), output.end(), std::abs(dc_frequency) < tuned.rate / 2 ? radio.dc : 0);
    if (dc_frequency != 0) {
        d_dc.set_phase_incr(turn(dc_frequency, tuned.rate));
        d_dc.rotateN(output.data(), output.data(), radio.transfer);
    }
    const double gain_db = tuned.gain_db - radio.usual_rx_gain_db;
    const levels gain{amplitude(gain_db - channel.loss_db),
                      amplitude(gain_db + channel.noise_db + 10 * std::log10(tuned.rate / 1e6)),
                      radio.full_scale};
    for (size_t start = 0; start < radio.transfer; start += noise_piece) {
        const sample* noise = &d_noise[d_random() % (noise_table_len - noise_piece)];
        convert(signal + start, noise, gain, &output[start]);
    }
}

//! Unequal I and Q paths mirror the signal about the oscillator.
void rx_front_end::add_image(sample* signal, const tuning& tuned, std::vector<sample>& scratch)
{
    const double shift = 2 * (tuned.oscillator - tuned.frequency);
    if (!d_options.image_db || std::abs(shift) >= tuned.rate) {
        return;
    }
    const float level = amplitude(*d_options.image_db);
    std::transform(signal, signal + scratch.size(), scratch.begin(),
                   [&](sample value) { return level * std::conj(value); });
    d_mirror.set_phase_incr(turn(shift, tuned.rate));
    d_mirror.rotateN(scratch.data(), scratch.data(), scratch.size());
    std::transform(scratch.begin(), scratch.end(), signal, signal, std::plus<>());
}

} // namespace gr::slm::virtual_radio
