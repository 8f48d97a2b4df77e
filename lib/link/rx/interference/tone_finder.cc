// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/interference/tone_finder.h"

#include "common/phase_ramp.h"

#include <volk/volk.h>

#include <cstdint>

namespace gr::slm {
namespace {

// The share of the block's power in the highest bin, which holds two thirds of a tone. A weaker
// tone does a coded packet little harm, and one of our own carriers can be that strong.
constexpr float least_share = 0.02F;
// The highest bin over the median of those within two carriers. Chance reaches it in about one
// block of 10^6.
constexpr float least_prominence = 40;
constexpr int near_bins = 2 * tone_finder::bins_per_carrier;

} // namespace

tone_finder::tone_finder(int fft_len)
    : d_fft(bins_per_carrier * fft_len, fft_plan::direction::forward),
      d_window(bins_per_carrier * fft_len),
      d_rest(d_window.size()),
      d_ramp(d_window.size()),
      d_powers(d_window.size())
{
    for (int n = 0; n < block_len(); ++n) {
        d_window[n] = static_cast<float>(1 - std::cos(two_pi * n / block_len()));
    }
}

bool tone_finder::has_tone(const gr_complex* block)
{
    return load(block) > 0 && strongest_line().has_value();
}

std::vector<tone> tone_finder::tones(const gr_complex* block, float& noise)
{
    std::vector<tone> found;
    const float level = load(block);
    while (level > 0 && found.size() < most_tones) {
        const std::optional<double> frequency = strongest_line();
        if (!frequency) {
            break;
        }
        const tone line = fit(*frequency);
        fill_ramp(line.amplitude, line.frequency, block_len(), d_ramp.data());
        std::transform(d_rest.begin(), d_rest.end(), d_ramp.begin(), d_rest.begin(),
                       std::minus<>());
        // What an imperfect fit leaves of a strong tone is no further one.
        const auto is_near = [&](const tone& other) {
            const double apart = std::remainder(other.frequency - line.frequency, two_pi);
            return std::abs(apart) < two_pi / block_len() ||
                   power(line.amplitude * level) < 1e-4F * power(other.amplitude);
        };
        if (std::any_of(found.begin(), found.end(), is_near)) {
            break;
        }
        found.push_back({level * line.amplitude, line.frequency});
    }
    noise = level * level * mean_power(d_rest.data(), block_len());
    return found;
}

float tone_finder::load(const gr_complex* block)
{
    const gr_complex dc = mean(block, block_len());
    std::transform(block, block + block_len(), d_rest.begin(),
                   [dc](gr_complex x) { return x - dc; });
    const float level = std::sqrt(mean_power(d_rest.data(), block_len()));
    // Under a strong DC, what is left may be rounding error alone.
    if (!(level > 1e-15F + 1e-4F * std::abs(dc) && level < 1e17F)) {
        return 0;
    }
    multiply(d_rest.data(), 1 / level, block_len(), d_rest.data());
    return level;
}

std::optional<double> tone_finder::strongest_line()
{
    const int size = block_len();
    gr_complex* in = d_fft.in();
    for (int n = 0; n < size; ++n) {
        in[n] = d_rest[n] * d_window[n];
    }
    d_fft.execute();
    volk_32fc_magnitude_squared_32f(d_powers.data(), d_fft.out(), size);
    d_powers[size - 1] = d_powers[0] = d_powers[1] = 0;
    uint32_t top = 0;
    volk_32f_index_max_32u(&top, d_powers.data(), size);
    const auto beside = [&](int bins) { return d_powers[(top + size + bins) % size]; };
    if (!(beside(0) > least_share * mean_power(d_fft.out(), size) * static_cast<float>(size))) {
        return std::nullopt;
    }
    std::array<float, 2 * near_bins + 1> near{};
    for (int n = 0; n <= 2 * near_bins; ++n) {
        near[n] = beside(n - near_bins);
    }
    std::nth_element(near.begin(), near.begin() + near_bins, near.end());
    if (beside(0) < least_prominence * near[near_bins]) {
        return std::nullopt;
    }
    // Exact for a lone tone under this window.
    const float below = std::sqrt(beside(-1));
    const float above = std::sqrt(beside(1));
    return two_pi / size *
           (top + 2.0 * (above - below) / (below + 2 * std::sqrt(beside(0)) + above));
}

tone tone_finder::fit(double frequency)
{
    const int half = block_len() / 2;
    const auto amplitude = [&](int first, int count) {
        gr_complex sum;
        volk_32fc_x2_conjugate_dot_prod_32fc(&sum, &d_rest[first], &d_ramp[first], count);
        return sum / static_cast<float>(count);
    };
    fill_ramp(1, frequency, block_len(), d_ramp.data());
    frequency += std::arg(amplitude(half, half) * std::conj(amplitude(0, half))) / half;
    fill_ramp(1, frequency, block_len(), d_ramp.data());
    return {amplitude(0, block_len()), frequency};
}

} // namespace gr::slm
