// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/fft_plan.h"
#include "selection/peak_race.h"

#include <gnuradio/slm/codebook.h>

namespace gr::slm {

/*!
 * Class III SLM: one IFFT yields the comb signals, and each candidate is a sum of shifted copies.
 *
 * The oversampled IFFT is pruned at both ends. Its zero padding becomes one Nyquist-rate
 * transform per oversampling phase, and its last radix-4 stage is left to the search.
 */
class comb_search final : public peak_search
{
public:
    comb_search(codebook::sptr book, int oversample);

    search_outcome run(const gr_complex* symbol, float energy, float good_enough) override;
    void synthesize(int index, int interpolation, gr_complex* samples) override;

private:
    float* plane(int number) { return &d_planes[number * d_order.quarters() * d_quarter_len]; }

    codebook::sptr d_book;
    int d_oversample;
    int d_quarter_len;
    const comb_planes::order& d_order;
    bool d_is_short;
    fft_plan d_ifft;
    std::vector<comb_planes::runs> d_runs;
    peak_race d_race;
    volk::vector<float> d_advance;
    volk::vector<float> d_twiddles;
    //! In the input buffer of `d_ifft`: over a short input, which is spent by then, to spare the
    //! cache, or else behind it.
    float* d_planes;
};

} // namespace gr::slm
