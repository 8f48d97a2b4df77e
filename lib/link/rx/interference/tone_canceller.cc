// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/interference/tone_canceller.h"

#include "common/phase_ramp.h"

#include <volk/volk.h>

namespace gr::slm {
namespace {

// The process noise per chunk, over the tone's power: of its amplitude, and of that amplitude's
// rate. The values are empirical: larger ones follow a drifting tone, and notch more of the signal.
constexpr double amplitude_noise = 3e-6;
constexpr double rate_noise = 1e-10;
// Tones a carrier or two apart see each other's errors, so the Kalman gain is held under about
// 1 / most_tones, at which they cannot overshoot together.
constexpr double most_gain = 0.2;

} // namespace

void tone_canceller::start(const std::vector<tone>& tones, float noise, int fitted)
{
    const double variance = noise / static_cast<double>(fitted);
    const double chunks = fitted / static_cast<double>(d_chunk_len);
    d_tracks.clear();
    for (const tone& each : tones) {
        const drift_filter kalman{0, 0, 4 * variance, 0, 12 * variance / (chunks * chunks)};
        d_tracks.push_back({each, kalman, std::vector<gr_complex>(d_chunk_len)});
    }
    predict();
}

void tone_canceller::clean(const gr_complex* in, size_t count, gr_complex* out)
{
    for (size_t done = 0; done < count;) {
        const size_t first = d_raw.size();
        const size_t part = std::min(count - done, d_chunk_len - first);
        d_raw.insert(d_raw.end(), in + done, in + done + part);
        std::transform(in + done, in + done + part, &d_predicted[first], out + done,
                       std::minus<>());
        done += part;
        if (first + part == d_predicted.size()) {
            learn();
            predict();
        }
    }
}

void tone_canceller::predict()
{
    d_raw.clear();
    d_predicted.assign(d_chunk_len, 0);
    for (track& each : d_tracks) {
        fill_ramp(1, each.tone.frequency, d_chunk_len, each.ramp.data());
        for (int n = 0; n < d_chunk_len; ++n) {
            d_predicted[n] += each.tone.amplitude * each.ramp[n];
        }
    }
}

void tone_canceller::learn()
{
    const float before = mean_power(d_raw.data(), d_chunk_len);
    std::transform(d_raw.begin(), d_raw.end(), d_predicted.begin(), d_raw.begin(), std::minus<>());
    const float after = mean_power(d_raw.data(), d_chunk_len);
    // The tones have ended, and subtracting them would now make them.
    if (!(after <= 2 * before)) {
        d_tracks.clear();
    }
    for (track& each : d_tracks) {
        gr_complex error;
        volk_32fc_x2_conjugate_dot_prod_32fc(&error, d_raw.data(), each.ramp.data(), d_chunk_len);
        error /= static_cast<float>(d_chunk_len);
        gr_complex& amplitude = each.tone.amplitude;
        const double tone_power = std::norm(gr_complexd(amplitude)) + 1e-60;
        const double noise =
            std::max(after / static_cast<double>(d_chunk_len), each.kalman.variance / most_gain);
        each.kalman.value = each.kalman.rate = 0;
        const double share = each.kalman.correct(1 / (noise + 1e-60), 1 / (noise + 1e-60));
        const double phase_error =
            (gr_complexd(error) * std::conj(gr_complexd(amplitude))).imag() / tone_power;
        each.tone.frequency +=
            each.kalman.rate * std::clamp(phase_error, -10.0, 10.0) / d_chunk_len;
        amplitude += static_cast<float>(share) * error;
        amplitude *= phasor(each.tone.frequency * d_chunk_len);
        each.kalman.advance(1, amplitude_noise * tone_power, rate_noise * tone_power);
    }
    const auto has_faded = [](const track& each) {
        return !(power(each.tone.amplitude) > each.kalman.variance);
    };
    d_tracks.erase(std::remove_if(d_tracks.begin(), d_tracks.end(), has_faded), d_tracks.end());
}

} // namespace gr::slm
