// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/codebook.h>

#include <complex>

namespace gr::slm::plain_class3 {

using signal = std::vector<std::complex<double>>;

struct choice {
    int index;
    //! Its time samples, at the scale of an IFFT that does not divide by N.
    signal samples;
    //! Of every candidate.
    std::vector<double> paprs_db;
};

//! The paper's deterministic shifts, for so many candidates.
SLM_API std::vector<codebook::row> deterministic_rows(int fft_len, int candidates);

//! Takes a symbol's carriers in FFT order.
SLM_API choice select(const signal& carriers,
                      const std::vector<codebook::row>& rows,
                      int oversample);

} // namespace gr::slm::plain_class3
