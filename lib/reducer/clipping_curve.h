// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>

namespace gr::slm {

/*!
 * The energy that clipping at a ceiling A would take from some amplitudes a:
 *
 *     Q(A) = the sum of max(a - A, 0)^2.
 *
 * The error of cancelling peaks down to A is a multiple of Q(A) that changes slowly with A.
 */
class clipping_curve
{
public:
    static constexpr int highest = 8;

    //! Amplitudes above `highest` count as that.
    void add(const float* amplitudes, int count)
    {
#pragma GCC unroll 4
        for (int n = 0; n < count; ++n) {
            ++d_counts[std::min(static_cast<int>(amplitudes[n] * steps_per_unit), steps - 1)];
        }
    }

    //! Call this after the last `add`.
    void tabulate()
    {
        // Of the amplitudes above the step: their number, and the sum of their distances from it.
        double count = 0;
        double distances = 0;
        constexpr double size = 1.0 / steps_per_unit;
        for (int step = steps - 1; step >= 0; --step) {
            d_energies[step] = d_energies[step + 1] + (2 * distances + count * size) * size +
                               d_counts[step] * size * size / 3;
            distances += (count + d_counts[step] / 2.0) * size;
            count += d_counts[step];
        }
    }

    double energy_at(double ceiling) const
    {
        const double place = std::min(ceiling * steps_per_unit, static_cast<double>(steps));
        const int step = std::min(static_cast<int>(place), steps - 1);
        return d_energies[step] + (place - step) * (d_energies[step + 1] - d_energies[step]);
    }

private:
    static constexpr int steps_per_unit = 48;
    static constexpr int steps = highest * steps_per_unit;

    std::array<int, steps> d_counts{};
    std::array<double, steps + 1> d_energies{};
};

} // namespace gr::slm
