// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/demod/second_pass_demodulator.h"

#include "common/phase_ramp.h"

#include <volk/volk.h>

namespace gr::slm {
namespace {

// Carriers start at about unit power. These keep every figure finite, whatever the samples.
constexpr float least_noise = 1e-5F;
constexpr float most_noise = 1e6F;
constexpr float largest_part = 1e3F;
// The noise is averaged over 8 symbols, half as many as in the first pass, as it changes here.
constexpr float noise_step = 1.0F / 8;
// The momentum rises while successive changes of the gain agree, and can cross its range of 0.02 to
// 0.8 in 16 symbols. Its first value is empirical.
constexpr float first_momentum = 0.2F;
constexpr float momentum_step = 0.05F;
// Over 20 symbols, the errors of a carrier with only noise pass this in about 1% of the bursts.
constexpr float usual_excess = 1.5F;

//! The gain that takes `from` nearest to `to` at the same power, and the error's power then.
std::pair<gr_complex, float> align(const gr_complex* from, const gr_complex* to, int count)
{
    gr_complex match;
    float before = 1e-12F;
    float after = 1e-12F;
    for (int bin = 0; bin < count; ++bin) {
        match += to[bin] * std::conj(from[bin]);
        before += power(from[bin]);
        after += power(to[bin]);
    }
    const float size = std::sqrt(after / before);
    return {std::polar(bounded(size, 0.05F, 20), bounded(std::arg(match), -4, 4)),
            2 * (after - size * std::abs(match))};
}

} // namespace

second_pass_demodulator::second_pass_demodulator(const waveform::sptr& wave)
    : d_wave(wave),
      d_fft_len(wave->fft_len()),
      d_spectra(wave),
      d_fading(*wave),
      d_estimator(*wave),
      d_ramp(d_fft_len),
      d_errors(d_fft_len)
{
}

demodulated_field& second_pass_demodulator::run(burst_record& record,
                                                burst_lock lock,
                                                const std::vector<gr_complex>& known,
                                                const symbol_plan& plan,
                                                modulation kind,
                                                int count,
                                                index_detector& detector,
                                                const index_source& told)
{
    const int first = static_cast<int>(known.size()) / d_fft_len;
    record.pad(lock.start + int64_t{first + count + 1} * d_wave->symbol_len());
    const burst_offsets offsets = measure_prefixes(*d_wave, record, lock, first + count);
    lock.frequency = offsets.frequency;
    d_spectra.start(lock);
    d_window = lock.window;
    d_drift = offsets.drift;

    d_received.resize(known.size());
    for (int number = 0; number < first; ++number) {
        transform(record, number, &d_received[number * d_fft_len]);
    }
    start_channel(known);
    for (int number = 0; number < first; ++number) {
        track_known(&d_received[number * d_fft_len], &known[number * d_fft_len]);
    }

    d_field.clear();
    d_excess.assign(plan.layout->data_bins().size(), 0);
    d_estimator.start();
    d_estimator.begin_field(plan, kind, detector);
    for (int number = first; number < first + count; ++number) {
        transform(record, number, d_received.data());
        const int own_number = number - waveform::preamble_symbols;
        track_data(plan, d_estimator.read(d_received.data(), d_fading.channel().data(),
                                          std::max(d_noise, d_known_noise), own_number,
                                          told(own_number)));
    }
    weigh_carriers();
    return d_field;
}

void second_pass_demodulator::transform(const burst_record& record,
                                        int number,
                                        gr_complex* spectrum)
{
    const double delay = d_drift * number;
    const int64_t place = d_window + int64_t{number} * d_wave->symbol_len() + std::lround(delay);
    fill_carrier_ramp(d_spectra.phase_at(place), two_pi / d_fft_len * (delay - std::round(delay)),
                      d_fft_len, d_ramp.data());
    volk_32fc_x2_multiply_32fc(spectrum, d_spectra.of(record.at(place, d_fft_len)), d_ramp.data(),
                               d_fft_len);
    auto* parts = reinterpret_cast<float*>(spectrum);
    std::transform(parts, parts + 2 * d_fft_len, parts,
                   [](float part) { return bounded(part, -largest_part, largest_part); });
}

//! From the two symbols of the preamble that agree best, as a jump may have spoilt the third.
void second_pass_demodulator::start_channel(const std::vector<gr_complex>& known)
{
    constexpr int count = waveform::preamble_symbols;
    std::vector<gr_complex> gains(count * d_fft_len);
    volk_32fc_x2_multiply_conjugate_32fc(gains.data(), d_received.data(), known.data(),
                                         gains.size());
    d_noise = most_noise;
    for (int number = 0; number < count; ++number) {
        const gr_complex* one = &gains[number * d_fft_len];
        const gr_complex* other = &gains[(number + 1) % count * d_fft_len];
        const auto [gain, error] = align(other, one, d_fft_len);
        const float noise = error / (2 * static_cast<float>(d_wave->carriers().size()));
        if (noise < d_noise || number == 0) {
            d_noise = bounded(noise, least_noise, most_noise);
            for (int bin = 0; bin < d_fft_len; ++bin) {
                d_errors[bin] = (one[bin] + gain * other[bin]) / 2.0F;
            }
        }
    }
    d_fading.start(d_errors.data(), d_noise / 2);
    d_known_noise = d_noise;
    d_last_change = 0;
    d_momentum = first_momentum;
}

void second_pass_demodulator::track_known(const gr_complex* spectrum, const gr_complex* sent)
{
    const gr_complex* channel = d_fading.channel().data();
    volk_32fc_x2_multiply_conjugate_32fc(d_errors.data(), spectrum, sent, d_fft_len);
    const auto [gain, error] = align(channel, d_errors.data(), d_fft_len);
    for (int bin = 0; bin < d_fft_len; ++bin) {
        d_errors[bin] -= gain * channel[bin] * power(sent[bin]);
    }
    // So few symbols cannot tell a jump from a trend.
    track(gain, true, error / static_cast<float>(d_wave->carriers().size()));
}

void second_pass_demodulator::track_data(const symbol_plan& plan,
                                         const gain_and_index_estimator::estimate& got)
{
    const gr_complex* channel = d_fading.channel().data();
    const float* reliability = d_estimator.reliability().data();
    const auto error_at = [&](int bin) {
        return (got.points[bin] - got.decided[bin]) * got.gain * channel[bin];
    };
    if (!got.has_jumped && got.error < 2 * d_noise) {
        d_spectra.refine_dc([&](int bin) {
            return error_at(bin) * plan.book->phase(got.found.index, bin) * std::conj(d_ramp[bin]);
        });
    }
    for (int bin = 0; bin < d_fft_len; ++bin) {
        d_errors[bin] = reliability[bin] * error_at(bin) * std::conj(got.decided[bin]);
    }
    // Wrong decisions hide some of the noise, which the known carriers show whole.
    d_known_noise += noise_step / 2 * (std::min(got.known_error, 4 * d_noise) - d_known_noise);
    const float noise = track(got.gain, got.has_jumped, got.error);

    const std::vector<int>& bins = plan.layout->data_bins();
    for (size_t n = 0; n < bins.size(); ++n) {
        const int bin = bins[n];
        const float snr = d_estimator.weights()[bin] * power(got.gain) / noise;
        d_field.points.push_back(got.points[bin]);
        d_field.snrs.push_back(snr);
        d_excess[n] += snr * power(got.points[bin] - got.decided[bin]);
    }
    d_field.detections.push_back(got.found);
}

float second_pass_demodulator::track(gr_complex gain, bool has_jumped, float error)
{
    const gr_complex change = has_jumped ? 0 : gain - 1.0F;
    const float correlation = 2 * (change * std::conj(d_last_change)).real() /
                              (power(change) + power(d_last_change) + 1e-12F);
    d_momentum = bounded(d_momentum + momentum_step * correlation, 0.02F, 0.8F);
    d_last_change = change;

    const float usual = std::max(d_noise, d_known_noise);
    // A jump within a symbol spreads its carriers over each other, more than decisions show.
    const float noise =
        bounded(error * (has_jumped && error > 2 * usual ? 4 : 1), usual, most_noise);
    d_fading.scale(gain, has_jumped ? 0 : d_momentum);
    d_fading.advance(d_errors.data(), noise);
    d_noise += noise_step * (bounded(error, least_noise, 4 * d_noise) - d_noise);
    d_noise = std::min(d_noise, most_noise);
    return noise;
}

void second_pass_demodulator::weigh_carriers()
{
    // A few symbols more of the usual excess keep chance from counting in a short burst.
    constexpr float prior_symbols = 4;
    const auto symbols = static_cast<float>(d_field.detections.size());
    for (float& excess : d_excess) {
        excess =
            std::min(1.0F, usual_excess * (symbols + prior_symbols) / (excess + prior_symbols));
        // Errors are measured from the nearest points, which hides most of a large one. The third
        // power makes up for that; it is empirical, and lets LDPC at rate 5/6 bear a notch.
        excess *= excess * excess;
    }
    for (size_t first = 0; first < d_field.snrs.size(); first += d_excess.size()) {
        float* snrs = &d_field.snrs[first];
        std::transform(d_excess.begin(), d_excess.end(), snrs, snrs, std::multiplies<>());
    }
}

} // namespace gr::slm
