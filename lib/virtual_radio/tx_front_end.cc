// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/tx_front_end.h"

#include "common/wide_loops.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

namespace gr::slm::virtual_radio {
namespace {

constexpr float carrier_leak = 0.005F;
// A narrower filter would be too long to keep time.
constexpr double narrowest_band = 1.0 / 64;
constexpr size_t convolved_at_once = 16;

std::vector<float> low_pass(double band)
{
    resampler filter(1, band, filter_span);
    std::vector<sample> impulse(3 * filter.lookahead()), response;
    impulse[filter.lookahead()] = 1;
    filter.process(impulse.data(), impulse.size(), response);
    std::vector<float> taps(response.size());
    std::transform(response.begin(), response.end(), taps.begin(),
                   [](sample value) { return value.real(); });
    return taps;
}

//! On interleaved I and Q, in pieces whose sums stay in registers; the last may pass `count`.
SLM_WIDE_LOOPS void
convolve(const float* input, size_t count, const std::vector<float>& taps, float* output)
{
    using floats = float __attribute__((vector_size(8 * sizeof(float))));
    for (size_t start = 0; start < count; start += 2 * convolved_at_once) {
        std::array<floats, convolved_at_once / 4> sums{};
        const float* next = input + start;
        for (const float tap : taps) {
            for (size_t n = 0; n < sums.size(); ++n) {
                floats values;
                std::memcpy(&values, next + 8 * n, sizeof(values));
                sums[n] += tap * values;
            }
            next += 2;
        }
        std::memcpy(output + start, &sums, sizeof(sums));
    }
}

} // namespace

double tx_front_end::rate(const tuning& tuned) const
{
    return d_options.amplifier_rate ? *d_options.amplifier_rate * tuned.crystal : tuned.rate;
}

const std::vector<sample>&
tx_front_end::process(const sample* input, size_t count, const tuning& tuned, bool last)
{
    filter(input, count,
           std::clamp(tuned.bandwidth * tuned.crystal / tuned.rate, narrowest_band, 1.0));
    if (d_options.amplifier_rate) {
        resample(tuned.rate / rate(tuned), last);
    }
    const float gain = amplitude(tuned.gain_db - d_options.radio.usual_tx_gain_db);
    const float drive = amplitude(tuned.gain_db - d_options.radio.saturating_gain_db);
    for (sample& value : d_filtered) {
        value = (value + carrier_leak) * gain;
    }
    d_output = d_tail;
    d_output.resize(d_filtered.size() + d_options.amplifier->taps() - 1);
    d_options.amplifier->add(d_filtered.data(), d_filtered.size(), drive / gain, d_output.data());
    d_tail.assign(d_output.begin() + d_filtered.size(), d_output.end());
    d_output.resize(d_filtered.size());
    if (last) {
        d_history.clear();
        d_tail.clear();
    }
    return d_output;
}

//! By a plain convolution, which is several times as fast as the resampler whose taps it takes.
void tx_front_end::filter(const sample* input, size_t count, double band)
{
    if (std::exchange(d_band, band) != band) {
        d_taps = band < 1 ? low_pass(band) : std::vector{1.0F};
    }
    const size_t kept = d_taps.size() - 1;
    d_history.resize(kept + count + convolved_at_once);
    copy_samples(input, count, &d_history[kept]);
    d_filtered.resize(count + convolved_at_once);
    convolve(reinterpret_cast<const float*>(d_history.data()), 2 * count, d_taps,
             reinterpret_cast<float*>(d_filtered.data()));
    d_filtered.resize(count);
    std::memmove(d_history.data(), &d_history[count], kept * sizeof(sample));
}

void tx_front_end::resample(double step, bool last)
{
    if (std::exchange(d_step, step) != step || !d_resampler) {
        d_resampler = d_empty_resampler = resampler(step, std::min(1 / step, 1.0), filter_span);
    }
    d_filtered.resize(d_filtered.size() + (last ? d_resampler->lookahead() : 0));
    d_output.clear();
    d_resampler->process(d_filtered.data(), d_filtered.size(), d_output);
    std::swap(d_filtered, d_output);
    if (last) {
        d_resampler = d_empty_resampler;
    }
}

} // namespace gr::slm::virtual_radio
