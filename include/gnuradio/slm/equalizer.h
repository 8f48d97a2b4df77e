// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/ofdm_equalizer_base.h>
#include <gnuradio/slm/carrier_layout.h>
#include <gnuradio/slm/codebook.h>

namespace gr::slm {

/*!
 * An equaliser for the stock OFDM Frame Equalizer that also undoes selection.
 *
 * It follows the common phase, and the channel on the known carriers and, given `points`, on the
 * data carriers. The symbols that it puts out are soft, not sliced.
 */
class SLM_API equalizer : public gr::digital::ofdm_equalizer_base
{
public:
    using sptr = std::shared_ptr<equalizer>;
    using ofdm_equalizer_base::ofdm_equalizer_base;

    /*!
     * `symbols_skipped` is the frame's first place in the cycle of pilots. `alpha` is the weight
     * of each new symbol in the channel estimate, from 0 (none) to 1.
     */
    static sptr make(const codebook::sptr& book,
                     const carrier_layout::sptr& layout,
                     const std::vector<gr_complex>& points = {},
                     int symbols_skipped = 0,
                     float alpha = 0.1F,
                     bool shifted = true);

    //! The index of each symbol in the last frame.
    virtual std::vector<int> last_indices() const = 0;
};

} // namespace gr::slm
