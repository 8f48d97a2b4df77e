// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/sync/synchronizer.h"

#include "common/phase_ramp.h"
#include "common/sample_kernels.h"
#include "common/wide_loops.h"
#include "link/frame/frame.h"

#include <volk/volk.h>

#include <map>
#include <numeric>

namespace gr::slm {
namespace {

// The least correlation that confirms a trigger, where a perfect one is 1. Two equal echoes a
// quarter symbol apart leave 0.7, and noise reaches this at one trigger in 2,000 on 52 carriers.
constexpr float least_correlation = 0.45F;
// The product of two neighbouring carriers is about 1, and is limited to 6 dB more. Otherwise one
// strong tone between two carriers could confirm a trigger by itself.
constexpr float largest_product = 4;
// A delay counts as a path if its power is this many times the mean of the delays that no path can
// have. Noise is exponential there, so it passes once in e^5 = 150 delays.
constexpr float path_over_floor = 5;

int commonest_spacing(const std::vector<int>& carriers)
{
    std::map<int, int> counts;
    for (size_t n = 1; n < carriers.size(); ++n) {
        ++counts[carriers[n] - carriers[n - 1]];
    }
    const auto rarer = [](const auto& a, const auto& b) { return a.second < b.second; };
    return std::max_element(counts.begin(), counts.end(), rarer)->first;
}

//! Least squares over pairs of blocks in which the signal repeats up to a known factor.
class dc_fit
{
public:
    void add(gr_complex earlier_mean, gr_complex later_mean, gr_complex factor)
    {
        d_sum += (later_mean - factor * earlier_mean) * std::conj(1.0F - factor);
        d_weight += power(1.0F - factor);
    }

    gr_complex dc() const { return d_sum / d_weight; }
    float symbols() const { return d_weight / 2; }

private:
    gr_complex d_sum;
    float d_weight = 0;
};

//! I(l) of synchronizer.h: the energy of the neighbouring symbols in a window that starts at l.
std::vector<float> interference_costs(const waveform& wave)
{
    const int size = wave.fft_len();
    const int prefix = wave.prefix();
    std::vector<float> costs(2 * size);
    for (int window_offset = wave.window() - 1; window_offset >= -size; --window_offset) {
        const float neighbour = 1 - fade_in(window_offset, wave.window());
        costs[size + window_offset] = costs[size + window_offset + 1] + neighbour * neighbour;
    }
    for (int window_offset = prefix + 1; window_offset < size; ++window_offset) {
        const float neighbour = fade_in(window_offset - prefix - 1, wave.window());
        costs[size + window_offset] = costs[size + window_offset - 1] + neighbour * neighbour;
    }
    // Among windows without interference, a slight penalty prefers a late one, which leaves room
    // for echoes too weak to be trigger.
    const float preferred = prefix - (prefix - wave.window()) / 3.0F;
    for (int window_offset = -size; window_offset < size; ++window_offset) {
        const float off = (window_offset - preferred) / prefix;
        costs[size + window_offset] += 0.02F * off * off;
    }
    return costs;
}

} // namespace

synchronizer::synchronizer(waveform::sptr wave)
    : d_wave(std::move(wave)),
      d_fft_len(d_wave->fft_len()),
      d_max_offset(d_fft_len / 8),
      d_spacing(commonest_spacing(d_wave->carriers())),
      d_fft(d_fft_len, fft_plan::direction::forward),
      d_ifft(d_fft_len, fft_plan::direction::inverse),
      d_ramp(d_fft_len),
      d_training_products(d_fft_len),
      d_products(d_fft_len + 2 * d_max_offset),
      d_matched(d_fft_len),
      d_profile(2 * d_fft_len),
      d_interference_costs(interference_costs(*d_wave))
{
    const std::vector<gr_complex>& training = d_wave->preamble();
    const std::vector<int>& carriers = d_wave->carriers();
    const int span = carriers.back() - carriers.front() + 2;
    for (const int carrier : carriers) {
        const int bin = bin_of(carrier, d_fft_len);
        d_training_products[bin] =
            training[(bin + d_spacing) % d_fft_len] * std::conj(training[bin]);
        d_pairs += std::abs(d_training_products[bin]);
        // The taper keeps a strong path's side lobes from hiding weak ones.
        const double taper = std::sin(two_pi / 2 * (carrier - carriers.front() + 1) / span);
        d_matched[bin] = std::conj(training[bin]) * static_cast<float>(taper);
    }
}

std::optional<burst_lock> synchronizer::lock(const sample_history& samples,
                                             const preamble_trigger& trigger)
{
    burst_lock found{};
    found.gain = combine_blocks(samples.at(trigger.flip - 2 * d_fft_len), trigger.rotation);
    const std::optional<int> offset = integer_offset();
    if (!offset) {
        return std::nullopt;
    }

    // The delay profile is cyclic; the trigger says which period is meant.
    find_timing(trigger.flip, -d_wave->prefix() - d_wave->window() / 2, *offset, found);
    estimate_dc(samples, trigger.rotation, found);

    // Blocks that keep clear of the flip show weak echoes, and the frequency, more exactly.
    const int64_t flipped = found.window + 2 * d_wave->symbol_len();
    const auto window_offset = static_cast<int>(found.window - found.start);
    const double rotation = refine_rotation(samples.at(flipped), trigger.rotation, found);
    find_timing(flipped, -d_wave->prefix() - window_offset, *offset, found);
    estimate_dc(samples, rotation, found);
    found.frequency = *offset + rotation / two_pi;
    return found;
}

void synchronizer::find_timing(int64_t block, int expected, int offset, burst_lock& lock)
{
    const int strongest = expected + measure_delays(offset, expected);
    lock.start = block + strongest - d_wave->prefix() - 2 * d_fft_len;
    lock.window = lock.start + best_window_offset(strongest);
}

double
synchronizer::refine_rotation(const gr_complex* flipped, double rotation, const burst_lock& lock)
{
    const gr_complex* earlier = flipped - 2 * d_fft_len;
    gr_complex* sum = d_fft.in();
    gr_complex* later = d_ifft.in();
    const gr_complex forward = -lock.gain * phasor(2 * rotation);
    for (int n = 0; n < d_fft_len; ++n) {
        sum[n] = (earlier[n] - lock.dc) * forward;
        later[n] = (flipped[n] - lock.dc) * lock.gain;
    }
    gr_complex match;
    volk_32fc_x2_conjugate_dot_prod_32fc(&match, later, sum, d_fft_len);
    std::transform(sum, sum + d_fft_len, later, sum, std::plus<>());
    transform(1, rotation);
    return rotation + bounded(std::arg(match), -1, 1) / 2;
}

void synchronizer::transform(float gain, double rotation)
{
    fill_ramp(gain, -rotation / d_fft_len, d_fft_len, d_ramp.data());
    volk_32fc_x2_multiply_32fc(d_fft.in(), d_fft.in(), d_ramp.data(), d_fft_len);
    d_fft.execute();
}

SLM_WIDE_LOOPS float synchronizer::combine_blocks(const gr_complex* blocks, double rotation)
{
    const gr_complex* second = blocks + d_fft_len;
    const gr_complex* third = second + d_fft_len;
    const gr_complex forward = phasor(rotation);
    const gr_complex middle = mean(second, d_fft_len);
    dc_fit fit;
    fit.add(mean(blocks, d_fft_len), middle, forward);
    fit.add(middle, mean(third, d_fft_len), -forward);

    const gr_complex dc = fit.dc();
    gr_complex* sum = d_fft.in();
    for (int n = 0; n < d_fft_len; ++n) {
        sum[n] =
            (blocks[n] - dc) * forward + (second[n] - dc) - (third[n] - dc) * std::conj(forward);
    }
    const double energy = kernels::energy(sum, d_fft_len);
    const auto carriers = static_cast<double>(d_wave->carriers().size());
    const auto gain = static_cast<float>(std::sqrt(carriers / (d_fft_len * energy + 1e-36)));
    transform(gain, rotation);
    return waveform::preamble_symbols * gain;
}

std::optional<int> synchronizer::integer_offset()
{
    const gr_complex* spectrum = d_fft.out();
    gr_complex* products = &d_products[d_max_offset];
    const int unwrapped = d_fft_len - d_spacing;
    volk_32fc_x2_multiply_conjugate_32fc(products, spectrum + d_spacing, spectrum, unwrapped);
    volk_32fc_x2_multiply_conjugate_32fc(products + unwrapped, spectrum, spectrum + unwrapped,
                                         d_spacing);
    auto* parts = reinterpret_cast<float*>(products);
    std::transform(parts, parts + 2 * d_fft_len, parts,
                   [](float part) { return bounded(part, -largest_product, largest_product); });
    std::copy_n(products, d_max_offset, products + d_fft_len);
    std::copy_n(products + d_fft_len - d_max_offset, d_max_offset, d_products.data());

    float to_beat = least_correlation * least_correlation * d_pairs * d_pairs;
    std::optional<int> best;
    for (int offset = -d_max_offset; offset <= d_max_offset; ++offset) {
        gr_complex match;
        volk_32fc_x2_conjugate_dot_prod_32fc(&match, products + offset, d_training_products.data(),
                                             d_fft_len);
        if (power(match) > to_beat) {
            to_beat = power(match);
            best = offset;
        }
    }
    return best;
}

int synchronizer::measure_delays(int offset, int expected)
{
    const gr_complex* spectrum = d_fft.out();
    std::rotate_copy(spectrum, spectrum + bin_of(offset, d_fft_len), spectrum + d_fft_len,
                     d_ifft.in());
    volk_32fc_x2_multiply_32fc(d_ifft.in(), d_ifft.in(), d_matched.data(), d_fft_len);
    d_ifft.execute();
    volk_32fc_magnitude_squared_32f(d_profile.data(), d_ifft.out(), d_fft_len);
    std::copy_n(d_profile.begin(), d_fft_len, d_profile.begin() + d_fft_len);
    // Carriers a fixed spacing apart repeat every path; only the copy near the trigger is real.
    const int reach = std::min(d_fft_len / 2 / d_spacing, 3 * d_fft_len / 8);
    const float* levels = profile_from(expected - reach);
    const float* strongest = std::max_element(levels, levels + 2 * reach);
    return *strongest > levels[reach] ? static_cast<int>(strongest - levels) - reach : 0;
}

const float* synchronizer::profile_from(int delay) const
{
    return &d_profile[(delay % d_fft_len + d_fft_len) % d_fft_len];
}

int synchronizer::best_window_offset(int strongest) const
{
    const int reach = std::min(d_wave->prefix() + 2, d_fft_len / 2 / d_spacing);
    const float* far = profile_from(strongest + reach + 1);
    const int far_delays = std::max(d_fft_len - 2 * reach - 1, 0);
    const float mean_level =
        std::reduce(far, far + far_delays) / static_cast<float>(std::max(far_delays, 1));
    const float* levels = profile_from(strongest - reach) + reach;
    const float floor = std::min(path_over_floor * mean_level, levels[0] / 4);

    std::array<float, waveform::max_fft_len / 2> costs;
    const int window_offsets = d_wave->prefix() + d_wave->window() + 1;
    std::fill_n(costs.begin(), window_offsets, 0);
    for (int delay = -reach; delay <= reach; ++delay) {
        const float path = levels[delay] - floor;
        for (int window_offset = 0; path > 0 && window_offset < window_offsets; ++window_offset) {
            costs[window_offset] += path * d_interference_costs[d_fft_len + window_offset - delay];
        }
    }
    return static_cast<int>(std::min_element(costs.begin(), costs.begin() + window_offsets) -
                            costs.begin());
}

void synchronizer::estimate_dc(const sample_history& samples,
                               double rotation,
                               burst_lock& lock) const
{
    const auto mean_at = [&](int place) {
        return mean(samples.at(lock.window + place), d_fft_len);
    };
    dc_fit fit;
    fit.add(mean_at(0), mean_at(d_fft_len), phasor(rotation));
    fit.add(mean_at(2 * d_wave->prefix()), mean_at(2 * d_wave->symbol_len()),
            -phasor(2 * rotation));
    lock.dc = fit.dc();
    lock.dc_symbols = fit.symbols();
}

} // namespace gr::slm
