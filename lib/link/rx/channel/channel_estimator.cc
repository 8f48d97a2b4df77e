// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/channel/channel_estimator.h"

#include "common/sample_kernels.h"
#include "link/rx/sync/synchronizer.h"

namespace gr::slm {
namespace {

// Carriers have unit power, and this is about the rounding error of the steps before.
constexpr float least_noise = 1e-10F;

} // namespace

channel_estimator::channel_estimator(waveform::sptr wave)
    : d_wave(std::move(wave)),
      d_fft_len(d_wave->fft_len()),
      d_basis(*d_wave),
      d_averages(d_fft_len),
      d_carriers(d_fft_len)
{
    for (const int carrier : d_wave->carriers()) {
        d_averages.is_used[bin_of(carrier, d_fft_len)] = 1;
    }
    for (int bin = 0; bin < d_fft_len; ++bin) {
        d_carriers[bin] = static_cast<float>(carrier_of(bin, d_fft_len));
    }
}

void channel_estimator::fit(const std::vector<gr_complex>& received,
                            double known_turn,
                            const std::vector<gr_complex>& sent,
                            channel_estimate& estimate)
{
    const auto count = static_cast<int>(sent.size()) / d_fft_len;
    average(received, known_turn, sent, estimate);
    fit_rates(count, estimate);
    average(received, known_turn, sent, estimate);
    estimate.gains.resize(d_fft_len);
    for (int bin = 0; bin < d_fft_len; ++bin) {
        estimate.gains[bin] = d_averages.gains[bin];
    }
    gr_complex* gains = estimate.gains.data();
    d_basis.expand(d_basis.fit(gains, estimate.noise / static_cast<float>(count)).data(), gains);
    estimate.signal = kernels::energy(gains, d_fft_len);
}

void channel_estimator::average(const std::vector<gr_complex>& received,
                                double known_turn,
                                const std::vector<gr_complex>& sent,
                                channel_estimate& estimate)
{
    const auto count = static_cast<int>(sent.size()) / d_fft_len;
    const double middle = (count - 1) / 2.0;
    const double slope = two_pi * estimate.delay.rate / d_fft_len;
    const double turn = -estimate.phase.rate - slope * estimate.middle_carrier;
    const float error =
        kernels::average_gains(received, sent, {-middle * turn, -middle * slope, d_fft_len},
                               {known_turn + turn, slope, d_fft_len}, d_averages);
    const auto freedom = static_cast<float>((count - 1) * d_wave->carriers().size());
    estimate.noise = bounded(error / freedom, least_noise, 1e10F);
}

void channel_estimator::fit_rates(int count, channel_estimate& estimate) const
{
    const int fft_len = d_fft_len;
    const float* re = d_averages.gains.re.data();
    const float* im = d_averages.gains.im.data();
    const float* carriers = d_carriers.data();
    float signal = 1e-12F;
    float moment = 0;
#pragma omp simd reduction(+ : signal, moment)
    for (int bin = 0; bin < fft_len; ++bin) {
        const float weight = re[bin] * re[bin] + im[bin] * im[bin];
        signal += weight;
        moment += weight * carriers[bin];
    }
    const float middle_carrier = moment / signal;
    estimate.middle_carrier = middle_carrier;
    estimate.phase_slopes.resize(fft_len);

    const auto per_carrier = static_cast<float>(two_pi / fft_len);
    const float* trend_re = d_averages.trend.re.data();
    const float* trend_im = d_averages.trend.im.data();
    float* slopes = estimate.phase_slopes.data();
    float phase_score = 0;
    float delay_score = 0;
    float delay_information = 1e-12F;
#pragma omp simd reduction(+ : phase_score, delay_score, delay_information)
    for (int bin = 0; bin < fft_len; ++bin) {
        const float slope = (middle_carrier - carriers[bin]) * per_carrier;
        const float angle = trend_im[bin] * re[bin] - trend_re[bin] * im[bin];
        slopes[bin] = slope;
        phase_score += angle;
        delay_score += angle * slope;
        delay_information += (re[bin] * re[bin] + im[bin] * im[bin]) * slope * slope;
    }

    // The sum of the symbols' squared times from the middle.
    const double spread = count * (count * count - 1) / 12.0;
    const double precision = 2 / estimate.noise;
    const double turn = estimate.phase.rate + phase_score / (spread * signal);
    estimate.phase = {0, turn, 1 / (precision * count * signal), 0,
                      1 / (precision * spread * signal)};

    const double measured = precision * spread * delay_information;
    const double assumed = 1 / std::pow(clock_deviation * d_wave->symbol_len(), 2);
    const double drift = estimate.delay.rate + delay_score / (spread * delay_information);
    estimate.delay = {0, drift * measured / (measured + assumed),
                      1 / (precision * count * delay_information), 0, 1 / (measured + assumed)};
}

} // namespace gr::slm
