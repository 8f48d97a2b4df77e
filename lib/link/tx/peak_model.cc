// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tx/peak_model.h"

#include "common/complex_math.h"

#include <algorithm>

namespace gr::slm {
namespace {

// A 1000-byte QPSK packet has 84 symbols, so about one in 1000 reaches the limiter.
constexpr double rare = 1e-5;
// Peaks where two symbols overlap are outside the search; bench/link_peaks.py shows them.
constexpr double edge_margin_db = 0.15;
// Class III candidates are correlated, as they share their combs. So their lowest peak is higher
// than that of independent ones, and varies more from symbol to symbol, most of all in BPSK. These
// are fitted to simulations of 2 to 1024 candidates, per octave of that number.
constexpr double correlation_db_per_octave = 0.05;
constexpr double correlation_variance = 0.0025;
constexpr double bpsk_correlation_variance = 0.007;

//! Rice's count of level crossings gives the chance that one candidate's PAPR passes `level`.
double exceeds(double level, int carriers)
{
    return -std::expm1(-carriers * std::sqrt(two_pi / 6 * level) * std::exp(-level));
}

//! Averages over the symbol's own power, which is close to normal.
double all_exceed(double level, int carriers, int candidates, double power_deviation)
{
    constexpr double step = 0.25;
    double chance = 0;
    for (int n = -20; n <= 20; ++n) {
        const double z = n * step;
        const double own_level = level * std::exp(-z * power_deviation);
        chance += step * std::exp(-z * z / 2) * std::pow(exceeds(own_level, carriers), candidates);
    }
    return chance / std::sqrt(two_pi);
}

} // namespace

float rare_peak_db(int carriers, int candidates, const qam& points)
{
    const double octaves = std::log2(candidates);
    const double from_correlation =
        (points.bits() == 1 ? bpsk_correlation_variance : correlation_variance) * octaves * octaves;
    const double deviation =
        std::sqrt(std::max<double>(points.power_variance(), from_correlation) / carriers);
    double low = 3;
    double high = 15;
    while (high - low > 0.005) {
        const double middle = (low + high) / 2;
        const double chance =
            all_exceed(std::pow(10, middle / 10), carriers, candidates, deviation);
        (chance > rare ? low : high) = middle;
    }
    return static_cast<float>(high + edge_margin_db + correlation_db_per_octave * octaves);
}

float rare_peak_at_target_db(int carriers, float target_db, const qam& points)
{
    // A normal value passes this many deviations 3 times in 100,000.
    constexpr double rare_deviations = 4;
    const double rare_power = 1 + rare_deviations * std::sqrt(points.power_variance() / carriers);
    return static_cast<float>(target_db + 2 * edge_margin_db + 10 * std::log10(rare_power));
}

} // namespace gr::slm
