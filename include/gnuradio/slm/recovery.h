// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/carrier_layout.h>
#include <gnuradio/slm/codebook.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * Undoes selection on equalised OFDM symbols.
 *
 * Input and output are vectors of fft_len carriers, and input tags are kept. A length tag
 * restarts the cycle of pilots at `symbols_skipped`, after `sync_symbols` that pass untouched.
 * An `ofdm_sync_chan_taps` tag weights the carriers from there on. Each recovered symbol gains
 * the tags `slm_found_index` and `slm_confidence`.
 *
 * Without a layout, the index comes from each symbol's `slm_index` tag, and a symbol without a
 * valid one passes untouched.
 */
class SLM_API recovery : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<recovery>;

    //! Without `points`, only the known carriers count.
    static sptr make(const codebook::sptr& book,
                     const carrier_layout::sptr& layout,
                     const std::vector<gr_complex>& points = {},
                     int sync_symbols = 0,
                     int symbols_skipped = 0,
                     const std::string& length_tag_key = "packet_len",
                     bool shifted = true,
                     bool remove_phase = false);
};

} // namespace gr::slm
