// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reducer/any_scale.h"
#include "reducer/stretch_reducer.h"

#include <algorithm>
#include <cmath>

namespace gr::slm {

/*!
 * Raises stretches so that the ceiling of the strongest recent one meets full scale.
 *
 * The gain falls at once for a stronger stretch. It rises only after a long time, so weak bursts
 * and the noise between bursts keep their distance from strong ones. It dips around each outlier.
 *
 * Each change of gain is an error to a receiver, so a signal that can be read twice gets one gain.
 */
class full_scale_gain
{
public:
    double gain() const { return d_gain; }

    //! Keeps the lowest gain so far. A stretch that needs a lower one gets that for itself alone.
    void hold()
    {
        d_ceiling = d_highest;
        d_is_held = true;
    }

    void apply(gr_complex* samples, int count, const reduced_stretch& found, double full_scale)
    {
        if (!d_is_held) {
            follow(found, count);
        }
        const double ceiling = std::max(d_ceiling, found.ceiling);
        // Rounding to floats must not take a sample past full scale.
        const double limit = full_scale * (1 - 1e-6);
        d_gain = limit / ceiling;
        for (const outlier& each : found.outliers) {
            dip(samples, count, each, std::min(ceiling / each.peak, 1.0));
        }
        for (int first = 0; first < count; first += batch) {
            gr_complex* part = samples + first;
            const int length = std::min(batch, count - first);
            scale(part, length, d_gain, part);
            // Hardly a sample is over, as the ceiling holds between the samples too.
            if (kernels::peak_power(part, length) > limit * limit) {
                std::transform(part, part + length, part, [&](std::complex<double> value) {
                    return gr_complex(value * std::min(limit / std::abs(value), 1.0));
                });
            }
        }
    }

private:
    //! The samples, zeros aside, for which a ceiling is remembered.
    static constexpr int64_t memory = 1 << 22;
    //! A stretch with this many times the energy of all before it shows that they were a transient,
    //! as DVB-T's start is: if they had outliers, or if it has at least this share of their
    //! ceiling.
    static constexpr double outweighing = 16;
    static constexpr double least_after_transient = 0.5;
    //! A ceiling within 3 dB is of the same signal. The remembered one moves toward it, with
    //! `memory` as the time constant.
    static constexpr double alike = 0.7;
    static constexpr int ramp_length = 64;
    static constexpr int batch = 1024;

    void follow(const reduced_stretch& found, int count)
    {
        d_age += count;
        if (found.energy > outweighing * d_energy &&
            (d_had_outliers || found.ceiling > least_after_transient * d_highest)) {
            d_ceiling = d_highest = 0;
        }
        d_energy += found.energy;
        d_had_outliers |= !found.outliers.empty();
        d_highest = std::max(d_highest, found.ceiling);
        if (found.ceiling >= d_ceiling || d_age > memory) {
            d_ceiling = found.ceiling;
            d_age = 0;
        } else if (found.ceiling > alike * d_ceiling) {
            d_ceiling += (found.ceiling - d_ceiling) * count / memory;
            d_age = 0;
        }
    }

    //! With raised-cosine ramps, which spread the spectrum far less than clipping does.
    static void dip(gr_complex* samples, int count, const outlier& around, double depth)
    {
        const int last = std::min(around.last + ramp_length, count);
        for (int n = std::max(around.first - ramp_length, 0); n < last; ++n) {
            const int distance = std::max({around.first - n, n - around.last, 0});
            const double risen = (1 - std::cos(M_PI * distance / ramp_length)) / 2;
            samples[n] *= static_cast<float>(depth + (1 - depth) * risen);
        }
    }

    double d_ceiling = 0;
    //! These three are of all stretches so far.
    double d_highest = 0;
    double d_energy = 0;
    bool d_had_outliers = false;
    int64_t d_age = 0;
    double d_gain = 1;
    bool d_is_held = false;
};

} // namespace gr::slm
