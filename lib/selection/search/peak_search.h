// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::slm {

//! Peak powers within this factor of each other tie.
constexpr float tie_factor = 1 + 2e-6F;

struct search_outcome {
    int winner;
    int tried;
    //! Last, so that it is returned in a register of its own.
    float peak;
};

//! Measures the oversampled peak power of the candidates of one symbol.
class peak_search
{
public:
    virtual ~peak_search() = default;

    //! Takes any symbol in, and returns the sum of its powers.
    virtual float load(const gr_complex* symbol) = 0;

    //! The first candidate under `good_enough` wins, or else the lowest. The symbol must be finite.
    virtual search_outcome run(float energy, float good_enough) = 0;

    //! Writes a candidate of the last symbol in the time domain.
    virtual void synthesize(int index, int interpolation, gr_complex* samples) = 0;
};

} // namespace gr::slm
