// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/carrier_layout.h>
#include <gnuradio/slm/codebook.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::slm {

/*!
 * Sends each OFDM symbol as the candidate with the lowest peak.
 *
 * The input is vectors of fft_len carriers. The output is the chosen candidates: carriers again,
 * or their time samples if the block was made with an `interpolation`. Input tags are kept. Each
 * selected symbol gains the tags `slm_index` and `slm_papr_db`. The first `sync_symbols` from each
 * length tag on are neither selected nor tagged.
 */
class SLM_API selector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<selector>;

    //! An `interpolation` of 0 keeps the output in the frequency domain.
    static sptr make(const codebook::sptr& book,
                     int oversample = 4,
                     int interpolation = 0,
                     int sync_symbols = 2,
                     const std::string& length_tag_key = "packet_len",
                     bool shifted = true,
                     int threads = 1);

    //! While off, every symbol takes row 0 and keeps its peaks, so the receiver needs no change.
    virtual void set_enabled(bool enabled) = 0;
    virtual bool enabled() const = 0;
    //! The search ends at the first candidate under this PAPR; no_target_db tries them all.
    virtual void set_target_db(float target_db) = 0;
    /*!
     * With `evm_db`, the peaks that selection leaves are cancelled, by so much error on the data
     * carriers of `layout`, or if that is null, on all that are in use. No decision changes,
     * unless the payload is `coded`. See budgeted_canceller.
     */
    virtual void set_cancellation(std::optional<float> evm_db,
                                  const carrier_layout::sptr& layout,
                                  bool coded = false) = 0;
    //! Candidates tried per symbol, since the last call of a setter.
    virtual double mean_tried() const = 0;
};

} // namespace gr::slm
