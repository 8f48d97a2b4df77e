// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer/ceiling_descent.h"

namespace gr::slm {
namespace {

// Amplitudes are against the stretch's RMS. This one, 17.5 dB, is beyond chance, and beyond Wi-Fi's
// 52 carriers in phase. Cancelling such a peak would ruin its symbol and use up the budget of many
// others, so it loses only what its own energy pays for.
constexpr float least_outlier = 7.5F;
// Near an outlier, a peak of 13 dB is taken for a part of the same transient.
constexpr float least_further_outlier = 4.5F;
// In samples, at full bandwidth. An outlier's side lobes are spared for one cell on each side.
constexpr float cell_length = 64;
constexpr int section_cells = 128;
// So many cells are finished at a time, while they are in the processor's fastest cache.
constexpr int batch_cells = 8;

// A peak may stay 0.004 dB over the ceiling.
constexpr float tolerance = 1.0005F;
// Pulses raise some other peaks, so cells are swept until none is left, or this many times.
constexpr int most_sweeps = 16;
// Cells are first swept at this multiple of their ceiling, which saves 0.15 dB of error.
constexpr float first_sweep = 1.2F;
// A ceiling that falls by less than the first share is not worth a visit, and one that falls by
// less than the second takes brief pulses.
constexpr float least_step = 0.0012F;
constexpr float small_step = 0.02F;

// The shares of the budget that are aimed at: twice on the first section alone, and then on all.
constexpr std::array trial_aims{0.3, 0.85};
constexpr double final_aim = 0.998;
constexpr int tours = 5;
// For Gaussian signals r is 1.3 to 2.2. A high guess makes the first step a safe one.
constexpr double guessed_ratio = 2.5;
// The error grows as about Q^0.8, so a further step costs less than r says.
constexpr double marginal_share = 0.9;

} // namespace

ceiling_descent::ceiling_descent(oversampled_stretch& signal, float bandwidth, float gain)
    : d_signal(signal),
      d_gain(gain),
      d_cell(16 * static_cast<int>(std::ceil(cell_length / 16 / bandwidth))),
      d_outliers((signal.length() + d_cell - 1) / d_cell),
      d_levels(d_outliers.size(), INFINITY)
{
    std::vector<float> amplitudes;
    std::vector<float> peaks;
    for (int first = 0; first < cells(); first += section_cells) {
        section& part = d_sections.emplace_back();
        part.first = first;
        part.last = std::min(first + section_cells, cells());
        // With a cell more on each side, where an outlier may be.
        const int earliest = std::max(first - 1, 0);
        const int start = first_sample(earliest);
        signal.envelope(start, first_sample(part.last + 1), d_cell, amplitudes, peaks);
        const bool has_outlier =
            *std::max_element(peaks.begin(), peaks.end()) >= gain * least_outlier;
        for (int cell = first; cell < part.last; ++cell) {
            const size_t own = cell - earliest;
            const float nearby = std::max({peaks[own == 0 ? 0 : own - 1], peaks[own],
                                           peaks[std::min(own + 1, peaks.size() - 1)]});
            if (has_outlier && nearby >= gain * least_further_outlier) {
                d_outliers[cell] = nearby;
                continue;
            }
            part.peak = std::max(part.peak, peaks[own]);
            part.curve.add(&amplitudes[first_sample(cell) - start],
                           first_sample(cell + 1) - first_sample(cell));
        }
        part.curve.tabulate();
    }
}

void ceiling_descent::lower(const band_pulse& pulses, double budget)
{
    d_reach = (pulses.shape.reach() + d_cell - 1) / d_cell;
    d_outlier_share = static_cast<float>(1 - 0.8 * std::sqrt(budget)) / d_gain;
    const double allowed = budget * d_signal.length();
    // About 7 B budget of the samples are peaks, and the fewer, the less certain the prediction.
    const double peaks = 7 * pulses.bandwidth * allowed;
    double caution = std::min(1.5 / std::sqrt(peaks * static_cast<double>(d_sections.size())), 0.2);
    for (const double aim : trial_aims) {
        visit(d_sections[0], ceiling_for(aim * (1 - caution) * allowed), pulses);
    }
    for (int tour = 0; tour < tours; ++tour, caution /= 4) {
        const double aim = (final_aim - caution) * allowed;
        float ceiling = ceiling_for(aim);
        for (section& part : d_sections) {
            if (visit(part, ceiling, pulses)) {
                ceiling = ceiling_for(aim);
            }
        }
    }
}

//! The ceiling at which the whole stretch is predicted to have an error of this energy.
float ceiling_descent::ceiling_for(double aim) const
{
    oversampled_stretch::difference change;
    double clipped = 0;
    for (const section& part : d_sections) {
        change += part.change;
        clipped += part.clipped;
    }
    const double spent = change.least_error();
    // The guess counts as much as a thousandth of the aim.
    const double ratio = (spent + aim / 1000) / (clipped + aim / 1000 / guessed_ratio);

    // No peak can be lower than the RMS.
    double low = 1;
    double high = clipping_curve::highest;
    while (high - low > 1e-4) {
        const double middle = (low + high) / 2;
        double added = 0;
        for (const section& part : d_sections) {
            const double more = std::max(part.curve.energy_at(middle) - part.clipped, 0.0);
            added += part.ceiling ? marginal_share * more : more;
        }
        (spent + ratio * added > aim && added > 0 ? low : high) = middle;
    }
    return static_cast<float>(high);
}

//! Returns whether the section's ceiling fell.
bool ceiling_descent::visit(section& part, float ceiling, const band_pulse& pulses)
{
    const float step = part.ceiling ? 1 - ceiling / *part.ceiling : 1;
    if (step < least_step) {
        return false;
    }
    const pulse& shape = step < small_step ? pulses.brief : pulses.shape;
    const int batch = std::max(batch_cells, 2 * d_reach);
    bool is_settled = true;
    for (int first = part.first; first < part.last; first += batch) {
        const int last = std::min(first + batch, part.last);
        const auto sweep_at = [&](float level) {
            for (int cell = first; cell < last; ++cell) {
                d_levels[cell] = std::max(level, d_outliers[cell] * d_outlier_share);
            }
            sweep(first, last, shape);
        };
        if (!part.ceiling) {
            sweep_at(first_sweep * ceiling);
        }
        sweep_at(ceiling);
        is_settled &= settle(first - d_reach, last + d_reach, pulses.brief);
    }
    part.ceiling = ceiling;
    part.clipped = part.curve.energy_at(ceiling);
    part.peak = is_settled ? std::min(part.peak, ceiling * tolerance) : measure_peak(part);
    part.change = d_signal.compare(first_sample(part.first), first_sample(part.last));
    return true;
}

//! Cancels the peaks that pulses have raised again, and returns whether none is left.
bool ceiling_descent::settle(int first, int last, const pulse& brief)
{
    for (int sweeps = 0; sweeps < most_sweeps; ++sweeps) {
        if (first <= 0 || last >= cells()) {
            d_signal.restore_neighbours();
        }
        if (sweep(std::max(first, 0), std::min(last, cells()), brief) == 0) {
            return true;
        }
    }
    return false;
}

//! Goes once over some cells, and returns the number of pulses.
int ceiling_descent::sweep(int first, int last, const pulse& shape)
{
    int count = 0;
    for (int cell = first, next = first; cell < last; cell = next) {
        const float level = d_levels[cell];
        while (next < last && d_levels[next] == level) {
            ++next;
        }
        if (level < INFINITY) {
            count += d_signal.cancel(first_sample(cell), first_sample(next), shape, level,
                                     level * tolerance);
        }
    }
    return count;
}

float ceiling_descent::measure_peak(const section& part) const
{
    std::vector<float> amplitudes;
    std::vector<float> peaks;
    d_signal.envelope(first_sample(part.first), first_sample(part.last), d_cell, amplitudes, peaks);
    float peak = 0;
    for (int cell = part.first; cell < part.last; ++cell) {
        peak = std::max(peak, d_outliers[cell] > 0 ? 0 : peaks[cell - part.first]);
    }
    return peak;
}

float ceiling_descent::peak() const
{
    float peak = 1;
    for (const section& part : d_sections) {
        peak = std::max(peak, part.peak);
    }
    return peak;
}

std::vector<outlier> ceiling_descent::outliers() const
{
    std::vector<outlier> found;
    for (int cell = 0; cell < cells(); ++cell) {
        if (d_outliers[cell] == 0) {
            continue;
        }
        if (cell == 0 || d_outliers[cell - 1] == 0) {
            found.push_back({first_sample(cell), 0, 0});
        }
        found.back().last = first_sample(cell + 1);
        found.back().peak = std::max<double>(found.back().peak, d_outliers[cell]);
    }
    return found;
}

} // namespace gr::slm
