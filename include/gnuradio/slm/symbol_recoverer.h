// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/index_detector.h>

namespace gr::slm {

//! Undoes selection on received symbols in FFT order. One object serves one thread at a time.
class SLM_API symbol_recoverer
{
public:
    //! Without `points`, only the known carriers count. `remove_phase` also undoes the common
    //! phase.
    symbol_recoverer(const codebook::sptr& book,
                     carrier_layout::sptr layout,
                     std::vector<gr_complex> points,
                     bool remove_phase);

    //! Sets the gain of each bin, at first 1. A bin whose gain is 0 or not finite is left out.
    void set_channel(const gr_complex* gains);
    //! Divides by the channel; a bin that is left out becomes 0.
    void equalize(gr_complex* symbol) const;
    //! Finds the index of an equalised symbol and divides by that row.
    detection recover(gr_complex* symbol, size_t symbol_number);

private:
    index_detector d_detector;
    codebook::sptr d_book;
    bool d_remove_phase;
    std::vector<gr_complex> d_inverse;
    std::vector<float> d_weights;
};

} // namespace gr::slm
