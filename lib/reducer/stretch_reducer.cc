// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer/stretch_reducer.h"

#include "common/require.h"
#include "reducer/any_scale.h"

namespace gr::slm {
namespace {

// The last gain also raises the spectrum outside the bands, so it is held to 0.3 dB.
constexpr double most_gain = 1.035;
// A signal whose first samples have under twice the mean power has a constant envelope, more or
// less.
constexpr float flat_envelope = 2;
constexpr int first_samples = 4096;
// A change must lower the peak by 0.02 dB to be worth its error.
constexpr double worthwhile = 0.9977;
// With more energy, a pulse might take a sample past the largest float. With less power, the
// samples are too coarse to hold a small change.
constexpr double most_energy = 1e75;
constexpr double least_power = 1e-74;

//! The share of its amplitude that a Gaussian signal loses. Empirical, from -35 to -10 dB.
double expected_loss(double budget)
{
    return 2.6 * std::pow(budget, 0.88);
}

void describe(const ceiling_descent& descent, double scale, reduced_stretch& result)
{
    result.ceiling = scale * descent.peak();
    result.outliers = descent.outliers();
    for (outlier& each : result.outliers) {
        each.peak *= scale;
    }
}

} // namespace

stretch_reducer::stretch_reducer(std::vector<std::pair<double, double>> bands)
    : d_bands(std::move(bands))
{
}

void stretch_reducer::set_evm_db(double evm_db)
{
    // Floats hold nothing finer.
    const double budget = std::pow(10, std::max(evm_db, -200.0) / 10);
    if (!d_bands.empty()) {
        auto designed = pulse_for_bands(d_bands, budget, d_ffts);
        require(designed.has_value(), "bands are too narrow: one must be wider than 0.002 of the "
                                      "sample rate, so lower the peaks before raising the rate");
        d_pulses = std::move(designed);
    }
    d_budget = budget;
}

reduced_stretch stretch_reducer::reduce(const stretch& part)
{
    reduced_stretch result;
    result.energy = energy_of(part.samples, part.length);
    if (result.energy == 0) {
        return result;
    }
    d_signal.load(part, std::sqrt(result.energy / part.length));
    if (d_bands.empty()) {
        d_pulses = pulse_for_signal(d_signal.input(), part.length, d_budget, d_ffts);
    }
    const bool is_in_range =
        result.energy < most_energy && result.energy > least_power * part.length;
    result.is_changed = d_pulses && is_in_range && lower_peaks(part, *d_pulses, result);
    if (!result.is_changed) {
        d_signal.interpolate(nullptr, 0, d_ffts);
        describe(ceiling_descent(d_signal, 1, 1), d_signal.rms(), result);
    }
    return result;
}

//! Returns false, and changes nothing, if the peaks would come out no lower.
bool stretch_reducer::lower_peaks(const stretch& part,
                                  const band_pulse& pulses,
                                  reduced_stretch& result)
{
    // The next stretch has the budget of the overlap.
    const double repeated = energy_of(part.samples + part.length - part.overlap, part.overlap);
    const double budget = d_budget * std::max(1 - repeated / result.energy, 0.0);
    double old_peak = 0;
    const auto attempt = [&](double boost) {
        d_signal.interpolate(&pulses.shape, static_cast<float>(boost), d_ffts);
        ceiling_descent descent(d_signal, pulses.bandwidth, static_cast<float>(1 + boost));
        old_peak = old_peak > 0 ? old_peak : descent.peak() / (1 + boost);
        descent.lower(pulses, budget);
        describe(descent, d_signal.rms(), result);
        return d_signal.compare(0, part.length);
    };
    const float highest =
        kernels::peak_power(d_signal.input(), std::min(part.length, first_samples));
    const double boost = highest > flat_envelope ? expected_loss(budget) : 0;
    auto change = attempt(boost);
    // A single carrier, for one, loses more than expected.
    if (const double gain = change.best_gain(); gain > most_gain) {
        change = attempt((1 + boost) * gain * gain - 1);
    }

    const double gain = std::min(change.best_gain(), most_gain);
    // Where a step went too far, a share of the change keeps the budget, with room for rounding.
    const double allowed = std::max(0.9995 * budget - 1e-12, 0.0) * part.length;
    const double share = std::sqrt(allowed / std::max({change.error_at(gain), allowed, 1e-30}));
    const double before = old_peak * d_signal.rms();
    result.ceiling = share * gain * result.ceiling + (1 - share) * before;
    const double shrinkage = std::sqrt(change.output_energy() / part.length) * gain;
    if (result.ceiling > worthwhile * shrinkage * before && result.outliers.empty()) {
        return false;
    }
    d_signal.mix_into(part.samples, 1 - share, share * gain);
    return true;
}

} // namespace gr::slm
