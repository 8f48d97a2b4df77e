// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::slm {

//! Peak powers within this factor of each other tie.
constexpr float tie_factor = 1 + 2e-6F;

struct search_outcome {
    int tried;
    float lowest_peak;
};

//! Measures the oversampled peak power of the candidates of one finite symbol.
class peak_search
{
public:
    virtual ~peak_search() = default;

    /*!
     * Fills `peaks` in order, up to the first under `good_enough`. A candidate that cannot tie
     * with the lowest may get any value that cannot either. `energy` is the symbol's.
     */
    virtual search_outcome
    run(const gr_complex* symbol, float energy, float good_enough, float* peaks) = 0;

    //! Writes a candidate of the last symbol in the time domain.
    virtual void synthesize(int index, int interpolation, gr_complex* samples) = 0;
};

} // namespace gr::slm
