// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <string>
#include <vector>

namespace gr::slm::virtual_radio {

/*!
 * The models of slm.amplifier, scaled to saturate at an input of 1 and to have a linear gain of 1.
 *
 * Each is y[n] = sum over the taps m of x[n - m] g_m(|x[n - m]|), with g_m in a table. A model that
 * looks ahead is delayed by as much.
 */
class amplifier
{
public:
    using sample = std::complex<float>;

    //! As `gr-slm link --amplifier` spells it, or "none". Throws std::invalid_argument.
    explicit amplifier(const std::string& name);

    size_t taps() const { return d_gains.size(); }
    //! Adds to count + taps() - 1 outputs. `drive` scales the input, for the curves alone.
    void add(const sample* input, size_t count, float drive, sample* output) const;

private:
    std::vector<std::vector<sample>> d_gains;
};

} // namespace gr::slm::virtual_radio
