// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/channel/fading_filter.h"

#include "common/complex_math.h"

#include <algorithm>

namespace gr::slm {
namespace {

// Paths that were in a fade during the preamble need room to appear. So the basis gets more
// degrees, and each is taken to have at least this share of the power of the one below. Both are
// empirical.
constexpr int spare_degrees = 4;
constexpr float share_of_lower_degree = 0.1F;
// A coefficient's power is averaged over 32 symbols, about half a fade at the first Doppler spread.
constexpr float power_step = 1.0F / 32;
// At 2 MS/s and N = 64 these are 8, 200 and 1200 Hz.
constexpr float least_doppler = 0.002F;
constexpr float first_doppler = 0.05F;
constexpr float most_doppler = 0.3F;
// The estimate can then go from the first value to the most in 12 symbols.
constexpr float doppler_step = 0.15F;
// Under Jakes' spectrum the rate has the variance P w^2 / 2, and changes by about this times P w^3.
constexpr float rate_noise_factor = 0.4F;
// Fading is a damped oscillation about 0, and a filter with that model diverges less often in a
// deep fade. The value is empirical.
constexpr float damping = 0.8F;

} // namespace

fading_filter::fading_filter(const waveform& wave) : d_basis(wave), d_channel(wave.fft_len()) {}

void fading_filter::start(const gr_complex* channel, float noise)
{
    const std::vector<gr_complex>& values = d_basis.fit(channel, noise, spare_degrees);
    d_doppler = first_doppler;
    d_tracks.clear();
    float lower = 0;
    for (size_t n = 0; n < values.size(); ++n) {
        const float least = d_basis.degrees()[n] == 0 ? 0 : share_of_lower_degree * lower;
        lower = std::max({power(values[n]) - noise, least, noise / 8});
        const float wiener_gain = lower / (lower + noise);
        const drift_filter kalman{0, 0, wiener_gain * noise, 0, lower * d_doppler * d_doppler / 2};
        d_tracks.push_back({wiener_gain * values[n], 0, 0, lower, kalman});
    }
    expand();
}

void fading_filter::scale(gr_complex gain, float share)
{
    for (track& each : d_tracks) {
        each.rate = gain * (each.rate + share * (gain - 1.0F) * each.value);
        each.value *= gain;
    }
}

void fading_filter::advance(const gr_complex* errors, float noise)
{
    const std::vector<gr_complex>& measured = d_basis.project(errors);
    const float rate_noise = rate_noise_factor * d_doppler * d_doppler * d_doppler;
    float correlation = 0;
    float weight = 1e-20F;
    float lower = 0;
    for (size_t n = 0; n < d_tracks.size(); ++n) {
        track& each = d_tracks[n];
        const auto expected = static_cast<float>(each.kalman.variance + noise);
        each.kalman.value = each.kalman.rate = 0;
        const auto share = static_cast<float>(each.kalman.correct(1 / noise, 1 / noise));
        each.rate += static_cast<float>(each.kalman.rate) * measured[n];
        each.rate -= damping * d_doppler * (each.rate + d_doppler * each.value);
        each.value += share * measured[n] + each.rate;

        const gr_complex error = measured[n] / std::sqrt(expected);
        correlation += share * (error * std::conj(each.last_innovation)).real();
        weight += share * (1 + (power(error) + power(each.last_innovation)) / 2) / 2;
        each.last_innovation = error;

        each.mean_power += power_step * (power(each.value) - each.mean_power);
        const float least = d_basis.degrees()[n] == 0 ? 0 : share_of_lower_degree * lower;
        lower = std::max({each.mean_power, power(each.value), least});
        each.kalman.advance(1, 0, rate_noise * lower);
    }
    // Innovations that keep their direction show that the filter lags; if they alternate, it is too
    // fast.
    d_doppler = bounded(d_doppler * std::exp(doppler_step * correlation / weight), least_doppler,
                        most_doppler);
    expand();
}

void fading_filter::expand()
{
    d_values.clear();
    for (const track& each : d_tracks) {
        d_values.push_back(each.value);
    }
    d_basis.expand(d_values.data(), d_channel.data());
}

} // namespace gr::slm
