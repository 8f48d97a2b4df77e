// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/demod/first_pass_demodulator.h"

#include "common/indexed_copy.h"
#include "common/phase_ramp.h"
#include "common/wide_loops.h"

#include <volk/volk.h>

#include <limits>

namespace gr::slm {
namespace {

// The process noise of the two Kalman filters, as variances per symbol. The values are empirical:
// larger ones follow a poor oscillator better, and add more error of their own to a good one.
constexpr double phase_noise = 2e-4;     // 0.8 degrees a symbol
constexpr double frequency_noise = 1e-8; // 0.4 Hz a symbol, at 2 MS/s and N = 64
constexpr double delay_noise = 1e-6;     // a thousandth of a sample
constexpr double clock_noise = 1e-12;    // 0.01 ppm a symbol, at N = 64
// Ten times the likely difference between two clocks.
constexpr double fastest_clock = 500e-6;
// Each symbol's weight in the channel estimate. It adds half this share, or 0.03 dB, to the noise.
constexpr float channel_step = 1.0F / 64;
// An average over 16 symbols of 52 carriers knows the noise to about 0.1 dB.
constexpr float noise_step = 1.0F / 16;
// Carriers have about unit power. Assuming more than 40 dB of SNR would only make the filters
// follow every wrong decision.
constexpr float least_noise = 1e-4F;
// The preamble measures the noise to 10%, so by chance the header hardly ever raises it by 25%.
constexpr float most_chance_excess = 1.25F;
// An error of twice the carriers' power is an impulse, and the filters leave that symbol out.
constexpr float impulse_error = 2;
// The FFT window moves by a sample once the delay is this far off; above 0.5, so it cannot chatter.
constexpr double slip_threshold = 0.75;

} // namespace

first_pass_demodulator::first_pass_demodulator(const waveform::sptr& wave)
    : d_wave(wave),
      d_fft_len(wave->fft_len()),
      d_spectra(wave),
      d_estimator(wave),
      d_bins(d_fft_len),
      d_symbol(d_fft_len)
{
}

void first_pass_demodulator::start(const burst_lock& lock)
{
    d_lock = lock;
    d_spectra.start(lock);
    d_estimate.phase = d_estimate.delay = {};
    d_estimate.middle_carrier = 0;
}

void first_pass_demodulator::train(const sample_history& samples,
                                   const std::vector<gr_complex>& known)
{
    const auto count = static_cast<int>(known.size()) / d_fft_len;
    d_received.resize(known.size());
    d_slip = 0;
    for (d_number = 0; d_number < count; ++d_number) {
        std::copy_n(d_spectra.of(samples.at(next_window())), d_fft_len,
                    &d_received[d_number * d_fft_len]);
    }
    d_estimator.fit(d_received, d_spectra.phase_at(d_lock.window + d_wave->symbol_len()), known,
                    d_estimate);
    d_noise = std::max(d_estimate.noise, least_noise);
    // Cancelled peaks leave errors in the header, but never in the preamble.
    const bool is_clean = count == waveform::preamble_symbols ||
                          d_estimate.noise < most_chance_excess * d_channel_noise;
    d_channel_noise = is_clean ? d_estimate.noise : d_channel_noise;
    for (int bin = 0; bin < d_fft_len; ++bin) {
        const gr_complex gain = d_estimate.gains[bin];
        d_bins.weights[bin] = power(gain);
        d_bins.inverse.set(bin, std::conj(gain) * (1 / (power(gain) + 1e-12F)));
    }
    advance((count + 1) / 2.0);
}

void first_pass_demodulator::begin_field(const symbol_plan& plan, modulation kind, int symbols)
{
    d_plan = &plan;
    d_field.points.resize(symbols * plan.layout->data_bins().size());
    d_field.snrs.resize(d_field.points.size());
    d_field.detections.clear();

    const qam& constellation = qam::of(kind);
    // The label 0 is the lowest on both axes.
    const gr_complex corner = constellation.points()[0];
    const float half_step = constellation.half_step();
    d_grid = {corner, 2 * half_step, std::round(-corner.real() / half_step),
              std::round(-corner.imag() / half_step)};
    std::fill(d_bins.corners.re.begin(), d_bins.corners.re.end(), corner.real());
    std::fill(d_bins.corners.im.begin(), d_bins.corners.im.end(), corner.imag());
    std::fill(d_bins.steps.begin(), d_bins.steps.end(), d_grid.step);
    constellation.reliability(d_bins.weights.data(), d_noise, d_fft_len, d_bins.reliability.data());
    d_bins.drift_reliability = d_bins.reliability;
    for (const int bin : plan.layout->known_bins()) {
        d_bins.steps[bin] = 0;
        d_bins.drift_reliability[bin] = 1;
    }
}

int64_t first_pass_demodulator::next_window() const
{
    return d_lock.window + static_cast<int64_t>(d_number) * d_wave->symbol_len() + d_slip;
}

void first_pass_demodulator::demodulate(const sample_history& samples,
                                        index_detector& detector,
                                        std::optional<int> told)
{
    const gr_complex* known = d_plan->layout->known_symbols(next_number()).data();
    for (const int bin : d_plan->layout->known_bins()) {
        d_bins.corners.set(bin, *known++);
    }
    equalize(d_spectra.of(samples.at(next_window())));
    const phase_prior prior{static_cast<float>(std::sqrt(d_estimate.phase.variance)), d_noise};
    const detection found =
        told ? detection{*told, *told, index_detector::max_confidence, 0}
             : detector.detect(d_symbol.data(), d_bins.weights.data(), next_number(), prior);
    d_plan->book->undo(found.index, d_symbol.data(), d_symbol.data());
    const float error = track(found.index);
    if (error < impulse_error) {
        d_noise += noise_step * (std::max({error, d_estimate.noise, least_noise}) - d_noise);
    }

    keep_points(error);
    d_field.detections.push_back(found);

    ++d_number;
    advance(1);
    // In a fade the delay estimate is unreliable, and must not move the burst's end far.
    const double reach = 2 + fastest_clock * d_number * d_wave->symbol_len();
    const double off_window = std::clamp(d_estimate.delay.value, -reach, reach) - d_slip;
    d_slip += static_cast<int>(off_window > slip_threshold) -
              static_cast<int>(off_window < -slip_threshold);
}

SLM_WIDE_LOOPS void first_pass_demodulator::keep_points(float error)
{
    // Error beyond the preamble's noise was sent with the symbol, and so fades with each carrier.
    const float steady = most_chance_excess * std::max(d_channel_noise, least_noise);
    const float distortion = std::max(d_noise - steady, 0.0F);
    // A symbol that an impulse hit counts for less.
    const float noise = std::max(d_noise, error / 2) - distortion;
    const std::vector<int>& bins = d_plan->layout->data_bins();
    const size_t first = d_field.detections.size() * bins.size();
    float* snrs = &d_field.snrs[first];
    gather(d_bins.weights.data(), bins, snrs);
    gather(d_symbol.data(), bins, &d_field.points[first]);
    std::transform(snrs, snrs + bins.size(), snrs,
                   [=](float weight) { return weight / (noise + distortion * weight); });
}

void first_pass_demodulator::equalize(const gr_complex* spectrum)
{
    const double per_sample = two_pi / d_fft_len;
    const double delay = d_estimate.delay.value;
    const double at_dc = d_spectra.phase_at(next_window()) - d_estimate.phase.value -
                         per_sample * delay * d_estimate.middle_carrier;
    const double step = per_sample * (delay - d_slip);
    kernels::equalize(d_bins, spectrum, {at_dc, step, d_fft_len}, d_symbol.data());
}

float first_pass_demodulator::track(int index)
{
    const float* slopes = d_estimate.phase_slopes.data();
    const kernels::drift_sums sums = kernels::decide(d_bins, d_symbol.data(), d_grid, slopes);
    const float error = sums.error / static_cast<float>(d_wave->carriers().size());
    if (std::isnan(error) || error >= impulse_error) {
        return std::isnan(error) ? std::numeric_limits<float>::infinity() : error;
    }
    const double precision = 2 / d_noise;
    const double phase =
        d_estimate.phase.correct(precision * sums.phase_score, precision * sums.phase_information);
    const double delay =
        d_estimate.delay.correct(precision * sums.delay_score, precision * sums.delay_information);
    kernels::adapt(d_bins, slopes, static_cast<float>(phase), static_cast<float>(delay),
                   channel_step, d_symbol.data());
    d_spectra.refine_dc([&](int bin) {
        const gr_complex channel = std::conj(d_bins.correction[bin]) * d_bins.weights[bin];
        return (d_symbol[bin] - d_bins.decided[bin]) * d_plan->book->phase(index, bin) * channel;
    });
    return error;
}

void first_pass_demodulator::advance(double symbols)
{
    d_estimate.phase.advance(symbols, phase_noise, frequency_noise);
    d_estimate.delay.advance(symbols, delay_noise, clock_noise);
}

float first_pass_demodulator::snr_db() const
{
    return 10 *
           std::log10(bounded(d_estimate.signal / (d_fft_len * d_channel_noise), 1e-6F, 1e12F));
}

float first_pass_demodulator::level_dbfs() const
{
    const float carriers = bounded(d_estimate.signal, 1e-12F, 1e12F);
    return 10 * std::log10(carriers) - 20 * std::log10(d_lock.gain * static_cast<float>(d_fft_len));
}

void first_pass_demodulator::write_channel(std::vector<gr_complex>& channel) const
{
    // The FFT window starts before the prefix ends, which looks like a delay.
    const auto early = static_cast<double>(d_lock.start + d_wave->prefix() - d_lock.window);
    channel.resize(d_fft_len);
    fill_carrier_ramp(0, two_pi * early / d_fft_len, d_fft_len, channel.data());
    multiply(channel.data(), 1 / (d_lock.gain * static_cast<float>(d_fft_len)), d_fft_len,
             channel.data());
    volk_32fc_x2_multiply_32fc(channel.data(), channel.data(), d_estimate.gains.data(), d_fft_len);
}

float first_pass_demodulator::frequency_offset() const
{
    const double turns_per_symbol = d_estimate.phase.rate / two_pi;
    return static_cast<float>(d_lock.frequency +
                              turns_per_symbol * d_fft_len / d_wave->symbol_len());
}

} // namespace gr::slm
