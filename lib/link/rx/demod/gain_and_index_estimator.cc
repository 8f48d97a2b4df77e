// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/demod/gain_and_index_estimator.h"

#include "common/phase_ramp.h"

namespace gr::slm {
namespace {

// The prior begins at deviations of 0.3 dB and 6 degrees a symbol, never falls under 0.1 dB and 0.6
// degrees, and follows the latest 8 symbols. The values are empirical.
constexpr gr_complex first_variances{1e-3F, 1e-2F};
constexpr float least_variance = 1e-4F;
constexpr float variance_step = 1.0F / 8;
// Newton steps on the decisions, after the first one on the known carriers.
constexpr int rounds = 2;
// A jump is tried if the error is this many times the noise. By chance, 52 carriers pass the first
// less than once in 10^5 symbols, and 4 known ones the second once in 400.
constexpr float suspect_error = 1.8F;
constexpr float suspect_known_error = 3;
// In nats: beforehand, one symbol in e^10 = 22,000 is taken to have a jump.
constexpr float cost_of_jump = 10;
// In nepers, which is 26 dB.
constexpr float most_change = 3;

detection certain(int index)
{
    return {index, index, index_detector::max_confidence, 0};
}

} // namespace

gain_and_index_estimator::gain_and_index_estimator(const waveform& wave)
    : d_fft_len(wave.fft_len()),
      d_carriers(static_cast<float>(wave.carriers().size())),
      d_equalised(d_fft_len),
      d_restored(d_fft_len),
      d_weights(d_fft_len),
      d_reliability(d_fft_len)
{
    for (estimate* each : {&d_steady, &d_jumped}) {
        each->points.resize(d_fft_len);
        each->decided.resize(d_fft_len);
    }
    d_jumped.has_jumped = true;
}

void gain_and_index_estimator::start()
{
    d_variances = first_variances;
}

void gain_and_index_estimator::begin_field(const symbol_plan& plan,
                                           modulation kind,
                                           index_detector& detector)
{
    d_plan = &plan;
    d_qam = &qam::of(kind);
    d_detector = &detector;
}

const gain_and_index_estimator::estimate& gain_and_index_estimator::read(const gr_complex* spectrum,
                                                                         const gr_complex* channel,
                                                                         float noise,
                                                                         int number,
                                                                         std::optional<int> told)
{
    d_noise = noise;
    d_number = number;
    for (int bin = 0; bin < d_fft_len; ++bin) {
        d_weights[bin] = power(channel[bin]);
        d_equalised[bin] =
            spectrum[bin] * std::conj(channel[bin]) * (1 / (d_weights[bin] + 1e-12F));
    }
    d_qam->reliability(d_weights.data(), noise, d_fft_len, d_reliability.data());
    for (const int bin : d_plan->layout->known_bins()) {
        d_reliability[bin] = 1;
    }

    const phase_prior prior{std::sqrt(d_variances.imag()), noise};
    d_steady.found = told ? certain(*told)
                          : d_detector->detect(d_equalised.data(), d_weights.data(), number, prior);
    fit_gain(d_steady, 0, d_variances);
    if (d_steady.error > suspect_error * noise || d_steady.cost > d_carriers + 3 * cost_of_jump ||
        d_steady.known_error > suspect_known_error * noise) {
        try_jump(told);
        if (d_jumped.cost + cost_of_jump < d_steady.cost) {
            // The rest of a jump within this symbol shows in the next.
            d_variances += variance_step * first_variances;
            return d_jumped;
        }
    }
    const auto learn = [&](float variance, float change) {
        const float measured = change * change + std::min(d_steady.residual_variance, variance);
        return bounded(variance + variance_step * (measured - variance), least_variance, 1);
    };
    d_variances = {learn(d_variances.real(), d_steady.change.real()),
                   learn(d_variances.imag(), d_steady.change.imag())};
    return d_steady;
}

void gain_and_index_estimator::try_jump(std::optional<int> told)
{
    float received = 0;
    float expected = 0;
    for (int bin = 0; bin < d_fft_len; ++bin) {
        received += d_weights[bin] * power(d_equalised[bin]);
        expected += d_weights[bin];
    }
    const float signal = std::max(received - d_carriers * d_noise, received / 4);
    const float size = bounded(std::log(signal / expected) / 2, -most_change, most_change);
    multiply(d_equalised.data(), std::exp(-size), d_fft_len, d_restored.data());
    d_jumped.found =
        told ? certain(*told) : d_detector->detect(d_restored.data(), d_weights.data(), d_number);
    // The varying power of QAM's points leaves that variance in the size; the angle is free.
    fit_gain(d_jumped, {size, d_jumped.found.phase}, {0.01F, 3});
}

void gain_and_index_estimator::fit_gain(estimate& result, gr_complex start, gr_complex variances)
{
    d_plan->book->undo(result.found.index, d_equalised.data(), d_restored.data());
    const gr_complex* known = d_plan->layout->known_symbols(d_number).data();
    gr_complex match;
    float information = 1e-20F;
    for (const int bin : d_plan->layout->known_bins()) {
        match += d_weights[bin] * d_restored[bin] * std::conj(*known);
        information += d_weights[bin] * power(*known++);
    }
    // The known carriers cannot be decided wrongly, so they give the first step.
    gr_complex score = information * std::log(match * std::exp(-start) / information + 1e-6F);
    gr_complex offset;
    const float noise = d_noise / 2 * std::exp(-2 * start.real());
    for (int round = 0; round <= rounds; ++round) {
        const auto step = [&](float slope, float so_far, float variance) {
            const float prior_weight = noise / variance;
            return bounded(so_far + (slope - prior_weight * so_far) / (information + prior_weight),
                           -4, 4);
        };
        offset = {step(score.real(), offset.real(), variances.real()),
                  step(score.imag(), offset.imag(), variances.imag())};
        result.change = start + offset;
        result.change.real(bounded(result.change.real(), -most_change, most_change));
        result.residual_variance = noise / information;
        result.gain = std::exp(result.change);
        decide(result);

        float along = 0;
        float across = 0;
        float error = 0;
        information = 1e-20F;
#pragma omp simd reduction(+ : along, across, error, information)
        for (int bin = 0; bin < d_fft_len; ++bin) {
            const float re = result.decided[bin].real();
            const float im = result.decided[bin].imag();
            const float off_re = result.points[bin].real() - re;
            const float off_im = result.points[bin].imag() - im;
            const float weight = d_weights[bin] * d_reliability[bin];
            along += weight * (off_re * re + off_im * im);
            across += weight * (off_im * re - off_re * im);
            information += weight * (re * re + im * im);
            error += d_weights[bin] * (off_re * off_re + off_im * off_im);
        }
        score = {along, across};
        result.error = error * power(result.gain) / d_carriers;
    }

    const std::vector<int>& known_bins = d_plan->layout->known_bins();
    result.known_error = 0;
    for (const int bin : known_bins) {
        const float error = d_weights[bin] * power(result.points[bin] - result.decided[bin]);
        result.known_error += error * power(result.gain) / static_cast<float>(known_bins.size());
    }
    result.cost = d_carriers * result.error / d_noise +
                  offset.real() * offset.real() / (2 * variances.real()) +
                  offset.imag() * offset.imag() / (2 * variances.imag());
}

void gain_and_index_estimator::decide(estimate& result) const
{
    multiply(d_restored.data(), 1.0F / result.gain, d_fft_len, result.points.data());
    d_qam->slice(result.points.data(), d_fft_len, result.decided.data());
    const gr_complex* known = d_plan->layout->known_symbols(d_number).data();
    for (const int bin : d_plan->layout->known_bins()) {
        result.decided[bin] = *known++;
    }
}

} // namespace gr::slm
