// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <vector>

namespace gr::slm {

/*!
 * Bends samples so that an amplifier straightens them. slm.amplifier.predistorter designs one.
 *
 * With x the input limited to magnitude 1, and M taps of which the middle one is m = 0:
 *
 *     w[n] = x[n] + sum over m, k of taps[m][k] x[n - m spacing] |x[n - m spacing]|^2k
 *     u[n] = w[n] gains[round((size - 1) |w[n]|)], with w limited to magnitude 1 too
 *
 * No output is larger than `peak`, and an input that is not finite counts as 0.
 */
class SLM_API predistorter
{
public:
    //! The values of k.
    static constexpr int terms = 3;
    static constexpr int max_reach = 64;

    //! `taps` is empty for a table alone, or has `terms` values for each of an odd number of taps.
    predistorter(std::vector<gr_complex> gains,
                 float peak,
                 std::vector<gr_complex> taps = {},
                 int spacing = 1);

    //! How many earlier samples an output depends on, and how many later ones.
    int reach() const { return d_reach; }

    //! Writes `count` samples, and reads reach() more before `input` and after its end.
    void process(const gr_complex* input, size_t count, gr_complex* output) const;
    //! For a whole burst, with silence around it. `output` may be `input`.
    void process_burst(const gr_complex* input, size_t count, gr_complex* output) const;
    void process(std::vector<gr_complex>& burst) const
    {
        process_burst(burst.data(), burst.size(), burst.data());
    }

private:
    std::vector<gr_complex> d_gains;
    std::vector<gr_complex> d_taps;
    int d_spacing;
    int d_reach;
};

} // namespace gr::slm
