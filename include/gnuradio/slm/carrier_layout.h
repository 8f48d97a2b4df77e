// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <memory>
#include <vector>

namespace gr::slm {

//! Which FFT bins carry data, and which carry known symbols: pilots and reserved carriers.
class SLM_API carrier_layout
{
public:
    using sptr = std::shared_ptr<carrier_layout>;

    //! Each row of `known_symbols` serves one OFDM symbol, in a cycle.
    carrier_layout(int fft_len,
                   std::vector<int> data_bins,
                   std::vector<int> known_bins,
                   std::vector<std::vector<gr_complex>> known_symbols);

    int fft_len() const { return d_fft_len; }
    const std::vector<int>& data_bins() const { return d_data_bins; }
    const std::vector<int>& known_bins() const { return d_known_bins; }
    size_t cycle() const { return d_known_symbols.size(); }
    const std::vector<gr_complex>& known_symbols(size_t symbol_number) const
    {
        return d_known_symbols[symbol_number % d_known_symbols.size()];
    }

private:
    int d_fft_len;
    std::vector<int> d_data_bins;
    std::vector<int> d_known_bins;
    std::vector<std::vector<gr_complex>> d_known_symbols;
};

} // namespace gr::slm
