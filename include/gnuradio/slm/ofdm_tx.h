// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/transmitter.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * Sends each PDU on the port `pdus`, or each packet of a byte stream, as one low-PAPR burst.
 *
 * A PDU holds 1 to `max_pdu` bytes; one of more than 8192 goes in several bursts, which ofdm_rx
 * joins. Its metadata may set `modulation`, `fec`, `slm`, `evm_db` and `backoff_db` for that packet
 * alone. Any other message is refused, logged and counted. PDUs wait in a queue of
 * `max_queued_bytes`; those that find it full are dropped and counted. A stream is held back, and
 * never dropped. A length tag covers each burst and the `gap` zeros after it. Setters take effect
 * from the next burst.
 *
 * A packet's `tx_time` and `tx_freq`, in its metadata or as tags on its bytes, become tags on the
 * first sample of its burst.
 *
 * If other blocks lie between this one and an ofdm_rx, a tagged run of zeros follows the last burst
 * before a pause, to push it through their filters.
 */
class SLM_API ofdm_tx : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<ofdm_tx>;

    static constexpr size_t max_queued_bytes = size_t{64} << 20;
    static constexpr int max_pdu = 1 << 20;
    static constexpr int max_gap = 1 << 30;

    static constexpr size_t no_queue_limit = std::numeric_limits<size_t>::max();

    enum class input {
        pdus,
        //! Bytes under length tags. A packet of more than 8192 is split.
        tagged,
        //! Bytes in packets of `packet_size`, or fewer once the stream pauses or ends.
        bytes
    };

    struct totals : transmitter_counters {
        uint64_t refused = 0;
        uint64_t dropped = 0;
        //! PDUs that wait now.
        uint64_t queued = 0;
    };

    static sptr make(const waveform::sptr& wave,
                     int interpolation = 1,
                     const std::string& length_tag_key = "packet_len",
                     input kind = input::pdus,
                     int packet_size = 1024);

    virtual void set_modulation(const std::string& name) = 0;
    virtual void set_fec(const std::string& name) = 0;
    virtual void set_enabled(bool enabled) = 0;
    virtual void set_target_db(float target_db) = 0;
    virtual void set_backoff_db(std::optional<float> backoff_db) = 0;
    //! As burst_settings::evm_db.
    virtual void set_evm_db(std::optional<float> evm_db) = 0;
    //! In output samples.
    virtual void set_gap(int gap) = 0;
    //! How many PDUs may wait.
    virtual void set_max_queued(size_t max_queued) = 0;
    virtual size_t max_queued() const = 0;
    //! For each PDU that is sent, the port `taken` of `source` gets the number that still wait.
    virtual void report_to(const basic_block_sptr& source) = 0;
    virtual totals counters() const = 0;
    virtual void set_waveform(const waveform::sptr& wave) = 0;
};

/*!
 * For a PDU source of your own: has the first ofdm_tx on the port `pdus` of a started `source`
 * report to it, unless a radio feed does. Returns how many PDUs may wait there.
 */
SLM_API size_t pace_by_transmitter(const basic_block_sptr& source);

} // namespace gr::slm
