// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

#include <map>

// What stated_budget and auto_budget share.
namespace gr::slm {

//! The most error that a transmitter may add, as a mean over a burst.
inline float bearable_evm_db(mode how)
{
    // Where a code works, many decisions are wrong. A receiver that found no noise in the preamble
    // trusts them all, and nearer than this to the mode's noise its tracking can run away.
    constexpr float coded_below_noise_db = 5;
    return -needed_snr_db(how) - (how.fec == fec::none ? 0 : coded_below_noise_db);
}

//! The result of `simulate`, which runs only if `known` has none for this setting.
template <class Setting, class Result, class Simulate>
Result remembered(std::map<Setting, Result>& known, const Setting& setting, Simulate simulate)
{
    // Only a slider that is moved for long reaches this; it bounds the memory.
    constexpr size_t most_known = 256;
    if (const auto found = known.find(setting); found != known.end()) {
        return found->second;
    }
    if (known.size() == most_known) {
        known.clear();
    }
    return known[setting] = simulate();
}

} // namespace gr::slm
