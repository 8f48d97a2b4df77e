// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/options.h"

#include <cstdlib>
#include <fstream>

namespace stand_in {

using namespace gr::slm::virtual_radio;

constexpr size_t transfer_samples = 131072;

//! The radio on the bench: the virtual radio's device arguments, from $STAND_IN.
inline options bench(const std::string& model)
{
    const char* text = std::getenv("STAND_IN");
    auto arguments = SoapySDR::KwargsFromString(text != nullptr ? text : "");
    arguments["model"] = model;
    return options(arguments);
}

//! Adds a line to the report, so that a test sees what the driver asked of the hardware.
inline void tell(const options& chosen, const std::string& setting, double value)
{
    std::ofstream(chosen.report, std::ios::app)
        << "[\"" + setting + "\", " + std::to_string(value) + "]\n";
}

inline tuning with_crystal(const options& chosen, tuning set)
{
    set.crystal = 1 + 1e-6 * chosen.ppm.value_or(0);
    set.rate *= set.crystal;
    set.frequency *= set.crystal;
    set.oscillator = set.frequency;
    return set;
}

} // namespace stand_in
