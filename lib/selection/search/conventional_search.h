// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft_plan.h"
#include "selection/search/peak_search.h"

#include <gnuradio/slm/codebook.h>

namespace gr::slm {

//! Conventional SLM: one oversampled IFFT per candidate, on FFTW.
class conventional_search final : public peak_search
{
public:
    conventional_search(codebook::sptr book, int oversample);

    float load(const gr_complex* symbol) override;
    search_outcome run(float energy, float good_enough) override;
    void synthesize(int index, int interpolation, gr_complex* samples) override;

private:
    void transform(int index);

    codebook::sptr d_book;
    int d_oversample;
    fft_plan d_ifft;
    volk::vector<gr_complex> d_symbol;
    std::vector<float> d_peaks;
    volk::vector<gr_complex> d_phases;
};

} // namespace gr::slm
