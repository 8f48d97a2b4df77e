// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/complex_math.h"
#include "common/require.h"

#include <gnuradio/slm/peak_canceller.h>

// The search for the ceiling, over the mean power, at which the errors just fill a budget.
namespace gr::slm::ceiling_search {

//! 2.5 dB. Below it, more error buys no lower peaks.
constexpr float lowest = 1.78F;
constexpr float highest = 1e5F;

//! As a ratio of powers.
inline double budget_of(float evm_db)
{
    require(evm_db <= max_evm_db, "evm_db must be a number of dB, at most -8");
    return std::pow(10, std::max(evm_db, -100.0F) / 10);
}

//! Lies between what plain and selected symbols need.
inline float first_guess(double budget)
{
    return bounded(static_cast<float>(1.3 * std::pow(budget, -0.16)), lowest, 10);
}

/*!
 * One step of Robbins and Monro's, after `count` earlier ones, from a symbol that `spent` so many
 * times its share. The error falls with about the sixth power of the ceiling.
 */
inline float next(float ceiling, double spent, double count, double least_gain)
{
    const double gain = std::max(0.25 / (count + 4), least_gain);
    const float change = bounded(static_cast<float>(gain * (spent - 1)), -0.1F, 0.1F);
    return bounded(ceiling * std::exp(change), lowest, highest);
}

} // namespace gr::slm::ceiling_search
