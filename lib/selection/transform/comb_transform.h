// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::slm {

/*!
 * Leads from a symbol to its comb planes: an oversampled IFFT that is pruned at both ends.
 *
 * Its zero padding becomes one Nyquist-rate transform per plane, and its last radix-4 stage is
 * left to the search.
 */
class comb_transform
{
public:
    virtual ~comb_transform() = default;

    //! Returns the sum of the symbol's powers.
    virtual float fill(const gr_complex* symbol, float* planes) = 0;
};

} // namespace gr::slm
