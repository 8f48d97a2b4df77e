// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/transmitter.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * Sends each PDU on the port `pdus` as one low-PAPR burst.
 *
 * A PDU holds 1 to 8192 bytes. Its metadata may set `modulation`, `fec` and `slm` for that packet
 * alone. Any other message is refused, logged and counted. A length tag covers each burst and the
 * `gap` zeros after it. PDUs wait in a queue of `max_queued_bytes`; those that find it full are
 * dropped and counted. Setters take effect from the next burst.
 */
class SLM_API ofdm_tx : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<ofdm_tx>;

    static constexpr size_t max_queued_bytes = size_t{64} << 20;
    static constexpr int max_gap = 1 << 30;

    struct totals : transmitter_counters {
        uint64_t refused = 0;
        uint64_t dropped = 0;
        //! PDUs that wait now.
        uint64_t queued = 0;
    };

    static sptr make(const waveform::sptr& wave,
                     int interpolation = 1,
                     const std::string& length_tag_key = "packet_len");

    virtual void set_modulation(const std::string& name) = 0;
    virtual void set_fec(const std::string& name) = 0;
    virtual void set_enabled(bool enabled) = 0;
    virtual void set_target_db(float target_db) = 0;
    virtual void set_backoff_db(std::optional<float> backoff_db) = 0;
    //! In output samples.
    virtual void set_gap(int gap) = 0;
    virtual totals counters() const = 0;
};

} // namespace gr::slm
