// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/interference/interference_meter.h"

#include "common/phase_ramp.h"

#include <gnuradio/fft/window.h>

#include <algorithm>

namespace gr::slm {
namespace {

constexpr int smoothed_bins = 5;
// Fading lifts no part of our own signal this far over its median, and noise does so less than once
// in 10^7 bins.
constexpr float least_excess = 10;
// The preamble's spectrum has a line on each carrier, and many notches would leave no signal.
constexpr int most_bands = 6;
// One signal's skirts and side bands stand out again and again, so those this near count as one.
constexpr int joined_bins = 8;
// Between bursts L is only the noise, and a notch down to it would be needlessly wide. The floor is
// then the level of a signal 20 dB under the interference, which is the weakest that is provided
// for.
constexpr double weakest_signal = 0.01;

} // namespace

interference_meter::interference_meter(const waveform& wave)
    : d_signal_bins(static_cast<int>(wave.carriers().size()) * bins / wave.fft_len()),
      d_fft(bins, fft_plan::direction::forward),
      d_tones(bins / tone_finder::bins_per_carrier),
      // Its side lobes are 92 dB down, so a strong signal does not spill into the other bins.
      d_window(fft::window::blackman_harris(bins)),
      d_sums(bins),
      d_powers(bins)
{
}

bool interference_meter::estimate_spectrum(const gr_complex* samples, int count)
{
    const gr_complex dc = mean(samples, count);
    // Under a strong DC, what is left after its removal may be rounding error alone.
    d_scale = static_cast<double>(mean_power(samples, count));
    if (!(d_scale > 1e-30 && d_scale - power(dc) > 1e-5 * d_scale)) {
        return false;
    }
    const auto gain = static_cast<float>(1 / std::sqrt(d_scale));
    std::fill(d_sums.begin(), d_sums.end(), 0);
    int windows = 0;
    for (int first = count - bins; first >= 0; first -= bins / 2, ++windows) {
        gr_complex* in = d_fft.in();
        for (int n = 0; n < bins; ++n) {
            in[n] = (samples[first + n] - dc) * (gain * d_window[n]);
        }
        d_fft.execute();
        const gr_complex* out = d_fft.out();
        for (int bin = 0; bin < bins; ++bin) {
            d_sums[bin] += power(out[bin]);
        }
    }
    d_scale /= windows;
    // The spectrum is cyclic.
    d_sums.resize(bins + smoothed_bins - 1);
    std::copy_n(d_sums.begin(), smoothed_bins - 1, d_sums.begin() + bins);
    std::fill(d_powers.begin(), d_powers.end(), 0);
    for (int apart = 0; apart < smoothed_bins; ++apart) {
        std::transform(d_powers.begin(), d_powers.end(), d_sums.begin() + apart, d_powers.begin(),
                       std::plus<>());
    }
    std::rotate(d_powers.begin(), d_powers.end() - smoothed_bins / 2, d_powers.end());
    return true;
}

std::optional<interference> interference_meter::measure(const gr_complex* samples, int count)
{
    if (!estimate_spectrum(samples, count)) {
        return std::nullopt;
    }
    // If over K / 2 bins have a tenth of the highest, none passes 10 L, and no sorting is needed.
    const float highest = *std::max_element(d_powers.begin(), d_powers.end());
    const auto is_high = [&](float own) { return least_excess * own >= highest; };
    if (std::count_if(d_powers.begin(), d_powers.end(), is_high) > d_signal_bins / 2) {
        return std::nullopt;
    }
    d_sums = d_powers;
    const auto middle = d_sums.begin() + d_signal_bins / 2;
    std::nth_element(d_sums.begin(), middle, d_sums.end(), std::greater<>());
    const double level = *middle;

    double excess = 0;
    for (const float own : d_powers) {
        excess += own > least_excess * level ? own : 0;
    }
    const double floor = std::max(level, weakest_signal * excess / d_signal_bins);
    const double threshold = std::max(least_excess * level, floor);
    interference found{std::vector<double>(bins), floor * d_scale};
    int bands = 0;
    for (int bin = 0, last = -bins; bin < bins; ++bin) {
        if (d_powers[bin] > threshold) {
            found.powers[bin] = d_powers[bin] * d_scale;
            bands += bin - last > joined_bins ? 1 : 0;
            last = bin;
        }
    }
    return bands <= most_bands ? std::optional(std::move(found)) : std::nullopt;
}

bool interference_meter::is_modulated(const gr_complex* samples, int count)
{
    int unexplained = 0;
    std::vector<gr_complex> ramp(bins);
    for (int first = count - bins; first >= 0; first -= bins) {
        std::vector<gr_complex> rest(samples + first, samples + first + bins);
        float noise = 0;
        const std::vector<tone> tones = d_tones.tones(rest.data(), noise);
        for (auto each = tones.begin(); each != tones.end(); ++each) {
            const auto is_near = [&](const tone& stronger) {
                const double apart = std::remainder(stronger.frequency - each->frequency, two_pi);
                return std::abs(apart) < two_pi * joined_bins / bins;
            };
            if (std::none_of(tones.begin(), each, is_near)) {
                fill_ramp(each->amplitude, each->frequency, bins, ramp.data());
                std::transform(rest.begin(), rest.end(), ramp.begin(), rest.begin(),
                               std::minus<>());
            }
        }
        unexplained += measure(rest.data(), bins) ? 1 : 0;
    }
    return unexplained >= 2;
}

} // namespace gr::slm
