// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/channel/channel_estimator.h"

#include "common/phase_ramp.h"
#include "common/wide_loops.h"
#include "link/rx/sync/synchronizer.h"

#include <volk/volk.h>

namespace gr::slm {
namespace {

// Carriers have unit power, and this is about the rounding error of the steps before.
constexpr float least_noise = 1e-10F;

} // namespace

channel_estimator::channel_estimator(waveform::sptr wave)
    : d_wave(std::move(wave)),
      d_fft_len(d_wave->fft_len()),
      d_basis(*d_wave),
      d_ramp(d_fft_len),
      d_step(d_fft_len),
      d_own_gains(d_fft_len),
      d_trend(d_fft_len),
      d_sent_energy(d_fft_len)
{
    for (const int carrier : d_wave->carriers()) {
        const int bin = bin_of(carrier, d_fft_len);
        if (d_used_runs.empty() || d_used_runs.back().second != bin) {
            d_used_runs.emplace_back(bin, bin);
        }
        ++d_used_runs.back().second;
    }
}

void channel_estimator::fit(const std::vector<gr_complex>& received,
                            const std::vector<gr_complex>& sent,
                            channel_estimate& estimate)
{
    const auto count = static_cast<int>(sent.size()) / d_fft_len;
    std::fill(d_sent_energy.begin(), d_sent_energy.end(), 1e-9F);
    for (int number = 0; number < count; ++number) {
        const gr_complex* symbol = &sent[number * d_fft_len];
        for (int bin = 0; bin < d_fft_len; ++bin) {
            d_sent_energy[bin] += power(symbol[bin]);
        }
    }
    average(received, sent, estimate);
    fit_rates(count, estimate);
    average(received, sent, estimate);
    gr_complex* gains = estimate.gains.data();
    d_basis.expand(d_basis.fit(gains, estimate.noise / static_cast<float>(count)).data(), gains);
    estimate.signal = 0;
    for (const gr_complex gain : estimate.gains) {
        estimate.signal += power(gain);
    }
}

SLM_WIDE_LOOPS void channel_estimator::average(const std::vector<gr_complex>& received,
                                               const std::vector<gr_complex>& sent,
                                               channel_estimate& estimate)
{
    const auto count = static_cast<int>(sent.size()) / d_fft_len;
    const float middle = static_cast<float>(count - 1) / 2;
    const double slope = two_pi * estimate.delay.rate / d_fft_len;
    const double turn = -estimate.phase.rate - slope * estimate.middle_carrier;
    fill_carrier_ramp(-middle * turn, -middle * slope, d_fft_len, d_ramp.data());
    fill_carrier_ramp(turn, slope, d_fft_len, d_step.data());

    d_derotated.resize(sent.size());
    estimate.gains.assign(d_fft_len, 0);
    std::fill(d_trend.begin(), d_trend.end(), 0);
    gr_complex* gains = estimate.gains.data();
    gr_complex* trend = d_trend.data();
    for (int number = 0; number < count; ++number) {
        gr_complex* derotated = &d_derotated[number * d_fft_len];
        const gr_complex* known = &sent[number * d_fft_len];
        volk_32fc_x2_multiply_32fc(derotated, &received[number * d_fft_len], d_ramp.data(),
                                   d_fft_len);
        volk_32fc_x2_multiply_32fc(d_ramp.data(), d_ramp.data(), d_step.data(), d_fft_len);
        const float time = static_cast<float>(number) - middle;
        volk_32fc_x2_multiply_conjugate_32fc(d_own_gains.data(), derotated, known, d_fft_len);
        const gr_complex* own = d_own_gains.data();
        for (int bin = 0; bin < d_fft_len; ++bin) {
            gains[bin] += own[bin];
            trend[bin] += time * own[bin];
        }
    }
    for (int bin = 0; bin < d_fft_len; ++bin) {
        gains[bin] *= 1 / d_sent_energy[bin];
    }
    float error = 0;
    for (int number = 0; number < count; ++number) {
        const gr_complex* derotated = &d_derotated[number * d_fft_len];
        gr_complex* expected = d_ramp.data();
        volk_32fc_x2_multiply_32fc(expected, gains, &sent[number * d_fft_len], d_fft_len);
        for (const auto& [first, end] : d_used_runs) {
            error += squared_distance(derotated + first, expected + first, end - first);
        }
    }
    const auto freedom = static_cast<float>((count - 1) * d_wave->carriers().size());
    estimate.noise = bounded(error / freedom, least_noise, 1e10F);
}

void channel_estimator::fit_rates(int count, channel_estimate& estimate) const
{
    double signal = 1e-12;
    double moment = 0;
    for (int bin = 0; bin < d_fft_len; ++bin) {
        signal += power(estimate.gains[bin]);
        moment += power(estimate.gains[bin]) * carrier_of(bin, d_fft_len);
    }
    estimate.middle_carrier = moment / signal;
    estimate.phase_slopes.resize(d_fft_len);
    double phase_score = 0;
    double delay_score = 0;
    double delay_information = 1e-12;
    for (int bin = 0; bin < d_fft_len; ++bin) {
        const double phase_slope =
            (estimate.middle_carrier - carrier_of(bin, d_fft_len)) * (two_pi / d_fft_len);
        const float angle = (d_trend[bin] * std::conj(estimate.gains[bin])).imag();
        estimate.phase_slopes[bin] = static_cast<float>(phase_slope);
        phase_score += angle;
        delay_score += angle * phase_slope;
        delay_information += power(estimate.gains[bin]) * phase_slope * phase_slope;
    }

    // The sum of the symbols' squared times from the middle.
    const double spread = count * (count * count - 1) / 12.0;
    const double precision = 2 / estimate.noise;
    const double turn = estimate.phase.rate + phase_score / (spread * signal);
    estimate.phase = {0, turn, 1 / (precision * count * signal), 0,
                      1 / (precision * spread * signal)};

    const double measured = precision * spread * delay_information;
    const double assumed = std::pow(clock_deviation * d_wave->symbol_len(), -2);
    const double drift = estimate.delay.rate + delay_score / (spread * delay_information);
    estimate.delay = {0, drift * measured / (measured + assumed),
                      1 / (precision * count * delay_information), 0, 1 / (measured + assumed)};
}

} // namespace gr::slm
