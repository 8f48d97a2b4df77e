// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/require.h"

#include <gnuradio/slm/carrier_layout.h>
#include <gnuradio/slm/codebook.h>

namespace gr::slm {

carrier_layout::carrier_layout(int fft_len,
                               std::vector<int> data_bins,
                               std::vector<int> known_bins,
                               std::vector<std::vector<gr_complex>> known_symbols)
    : d_fft_len(fft_len),
      d_data_bins(std::move(data_bins)),
      d_known_bins(std::move(known_bins)),
      d_known_symbols(std::move(known_symbols))
{
    require_range("fft_len", fft_len, codebook::min_fft_len, codebook::max_fft_len);
    std::vector<bool> taken(fft_len);
    for (const std::vector<int>* bins : {&d_data_bins, &d_known_bins}) {
        for (const int bin : *bins) {
            require_range("a bin", bin, 0, fft_len - 1);
            require(!taken[bin], "data_bins and known_bins must name each bin at most once");
            taken[bin] = true;
        }
    }
    require(!d_known_symbols.empty(), "known_symbols must have at least one row");
    for (const auto& row : d_known_symbols) {
        require(row.size() == d_known_bins.size(), "known_symbols must have one value per bin");
    }
}

} // namespace gr::slm
