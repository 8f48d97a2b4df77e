// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/resampler.h"
#include "virtual_radio/options.h"

#include <vector>

namespace gr::slm::virtual_radio {

/*!
 * What lies between a transmitter's converter and its antenna: the baseband filter, the mixer's
 * carrier leak, and the amplifier. The filter comes first, so it takes nothing off the leakage.
 */
class tx_front_end
{
public:
    explicit tx_front_end(const options& chosen) : d_options(chosen) {}

    //! The sample rate of the output, at which the amplifier works.
    double rate(const tuning& tuned) const;
    //! The output lasts until the next call. Nothing passes from a burst into the next.
    const std::vector<sample>&
    process(const sample* input, size_t count, const tuning& tuned, bool last);

private:
    void filter(const sample* input, size_t count, double band);
    void resample(double step, bool last);

    const options& d_options;
    double d_band = 1, d_step = 1;
    std::vector<float> d_taps{1};
    std::vector<sample> d_history;
    std::optional<resampler> d_resampler, d_empty_resampler;
    std::vector<sample> d_filtered, d_output;
    std::vector<sample> d_tail; // what the amplifier's memory adds to the next samples
};

} // namespace gr::slm::virtual_radio
