// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/api.h>
#include <gnuradio/slm/predistorter.h>

namespace gr::slm {

/*!
 * Hands bursts to a radio's sink in the form that its driver needs.
 *
 * The input is bursts at `rate`, each starting with a length tag; other samples are
 * dropped. A burst is taken whole, resampled to `radio_rate`, and scaled down if it would pass
 * full scale. As it starts to leave, port "sent" gives its length.
 *
 * A continuous feed, for a HackRF, begins with 0.1 s of zeros, fills the time between bursts with
 * zeros and writes no tags. At most 60 ms of samples wait in its output buffer.
 *
 * The other kind, for UHD, pads each burst with zeros and tags it with its new length. It keeps
 * a burst's `tx_freq`, and its `tx_time`, which it moves earlier by the zeros before the burst.
 * When the input ends, both push the last burst through the driver's queue with silence.
 */
class SLM_API radio_feed : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radio_feed>;

    static sptr make(bool continuous,
                     double rate,
                     double radio_rate,
                     const std::string& length_tag_key = "packet_len",
                     bool enabled = true);

    virtual void set_rates(double rate, double radio_rate) = 0;
    //! For a driver that cuts I and Q towards zero, to a multiple of `step`: half a step is added
    //! to their sizes, so that they are rounded instead. Cutting widens the spectrum.
    virtual void set_truncation(float step) = 0;
    //! While off, bursts wait.
    virtual void set_enabled(bool enabled) = 0;
    //! How often, by the clock, a continuous feed has let the radio's queue run dry
    //! since its first burst.
    virtual long underruns() const = 0;
    //! The samples that the sink has yet to take.
    virtual long waiting() = 0;
    //! Each burst from now on passes through it, at `radio_rate`; null is none.
    virtual void set_predistorter(std::shared_ptr<predistorter> undo) = 0;
};

} // namespace gr::slm
