// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link/byte_input.h"
#include "blocks/link/filter_flush.h"
#include "blocks/link/pacing.h"
#include "blocks/link/pdu_queue.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/slm/ofdm_tx.h>

#include <cmath>
#include <mutex>
#include <utility>

namespace gr::slm {
namespace {

constexpr uint64_t most_logged_refusals = 100;
// In the usual 8192 samples, waking the next block takes a third of the time.
constexpr long output_buffer = 32768;

io_signature::sptr input_ports(ofdm_tx::input kind)
{
    const int count = kind == ofdm_tx::input::pdus ? 0 : 1;
    return io_signature::make(count, count, count);
}

class ofdm_tx_impl final : public ofdm_tx
{
public:
    ofdm_tx_impl(const waveform::sptr& wave,
                 int interpolation,
                 const std::string& length_tag_key,
                 input kind,
                 int packet_size)
        : gr::sync_block(
              "slm_ofdm_tx", input_ports(kind), io_signature::make(1, 1, sizeof(gr_complex))),
          d_length_key(pmt::intern(length_tag_key)),
          d_transmitter(wave, interpolation),
          d_bytes(*this, d_logger, kind == input::tagged ? d_length_key : nullptr, packet_size),
          d_flush(*wave, interpolation)
    {
        set_fixed_rate(false);
        set_min_output_buffer(0, output_buffer);
        set_tag_propagation_policy(TPP_DONT);
        set_blkd_input_timer_value(byte_gatherer::patience.count() / 2);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { enqueue(message); });
        set_msg_handler(pmt::intern("system"),
                        [this](const pmt::pmt_t& message) { end_with_last_source(message); });
    }

    void set_waveform(const waveform::sptr& wave) override
    {
        require(wave != nullptr, "waveform is missing");
        store(d_next_wave, wave);
    }

    void set_modulation(const std::string& name) override
    {
        store(d_settings.mode.modulation, modulation_named(name));
    }

    void set_fec(const std::string& name) override { store(d_settings.mode.fec, fec_named(name)); }
    void set_enabled(bool enabled) override { store(d_settings.selecting, enabled); }

    void set_target_db(float target_db) override
    {
        require(!std::isnan(target_db), "target_db must be a number");
        store(d_settings.target_db, target_db);
    }

    void set_backoff_db(std::optional<float> backoff_db) override
    {
        require(backoff_db.value_or(0) >= 0, "backoff_db must not be negative");
        store(d_settings.backoff_db, backoff_db);
    }

    void set_evm_db(std::optional<float> evm_db) override
    {
        require(evm_db.value_or(max_evm_db) <= max_evm_db, "evm_db must be at most -8");
        store(d_settings.evm_db, evm_db);
    }

    void set_gap(int gap) override
    {
        require_range("gap", gap, 0, max_gap);
        store(d_gap, gap);
    }

    void set_max_queued(size_t max_queued) override
    {
        require(max_queued > 0, "max_queued must be 1 or more");
        store(d_max_queued, max_queued);
    }

    size_t max_queued() const override { return load(d_max_queued); }
    void report_to(const basic_block_sptr& source) override { store(d_paced, {source}); }
    totals counters() const override { return load(d_totals); }

    bool start() override
    {
        d_flush.examine_flowgraph(*this);
        // The start of a burst that was under way has gone with the old buffers.
        if (nitems_written(0) == 0 && d_done < d_length) {
            d_done = 0;
        }
        d_ended_sources = 0;
        return true;
    }

    void forecast(int /*count*/, gr_vector_int& required) override
    {
        if (!required.empty()) {
            const bool is_due =
                d_done < d_length || !d_queue.empty() || d_bytes.is_due() || d_flush.is_due();
            required[0] = is_due ? 0 : 1;
        }
    }

    int general_work(int room,
                     gr_vector_int& counts,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const bool has_input = !inputs.empty();
        if (has_input) {
            d_bytes.begin(static_cast<const uint8_t*>(inputs[0]), counts[0]);
        }
        d_has_ended = has_input ? d_bytes.has_ended() : finished();
        const int written = work(room, inputs, outputs);
        consume_each(static_cast<int>(d_bytes.used()));
        return written == 0 && has_input && d_has_ended ? WORK_DONE : written;
    }

    int work(int room, gr_vector_const_void_star& /*inputs*/, gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        long written = 0;
        while (written < room &&
               (d_done < d_length || start_pdu() || start_bytes() || start_flush())) {
            if (d_done == 0) {
                tag_burst(nitems_written(0) + written);
            }
            const long count = std::min(d_length - d_done, room - written);
            const long first = std::min(d_done, d_burst_len);
            const long samples = std::min(d_burst_len - first, count);
            std::fill_n(std::copy_n(d_burst + first, samples, out + written), count - samples,
                        gr_complex{});
            d_done += count;
            written += count;
            if (d_burst_len > 0) {
                d_flush.note_output();
            }
        }
        return static_cast<int>(written);
    }

private:
    template <class T>
    void store(T& setting, const T& value)
    {
        const std::lock_guard lock(d_mutex);
        setting = value;
    }

    template <class T>
    T load(const T& setting) const
    {
        const std::lock_guard lock(d_mutex);
        return setting;
    }

    void tag_burst(uint64_t offset)
    {
        add_item_tag(0, offset, d_length_key, pmt::from_long(d_length));
        d_marks.write(
            [&](const auto& key, const auto& value) { add_item_tag(0, offset, key, value); });
    }

    void enqueue(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        try {
            pdu_request packet(message);
            packet.source = d_sources.find(packet.origin);
            if (d_queue.push(std::move(packet), d_max_queued)) {
                d_totals.queued = d_queue.size();
            } else if (++d_totals.dropped == 1) {
                d_logger->warn("the queue is full, so PDUs are dropped and counted; send fewer, "
                               "or choose a faster mode or sample rate");
            }
        } catch (const std::logic_error& fault) {
            if (++d_totals.refused <= most_logged_refusals) {
                const bool last = d_totals.refused == most_logged_refusals;
                d_logger->warn("PDU refused: {}{}", fault.what(),
                               last ? " (further ones are only counted)" : "");
            }
        }
    }

    bool start_pdu()
    {
        // The scheduler may see the source's end before its last PDUs, and would then stop us.
        while (d_queue.empty()) {
            const pmt::pmt_t message = delete_head_nowait(d_port);
            if (!message) {
                return false;
            }
            enqueue(message);
        }
        const std::vector<uint8_t> packet = d_queue.next_packet(d_transmitter.counters().sent);
        const burst_settings settings = d_queue.front().applied_to(load(d_settings));
        d_marks = d_queue.next_marks();
        const std::optional<pdu_request> taken = d_queue.pop_packet();
        start_burst(packet.data(), packet.size(), settings);
        if (!taken) {
            return true;
        }
        if (const basic_block_sptr source = taken->source.lock()) {
            source->_post(d_taken_port, taken->origin);
        } else if (const basic_block_sptr paced = load(d_paced).lock()) {
            paced->_post(d_taken_port, pmt::from_long(static_cast<long>(d_queue.size())));
        }
        return true;
    }

    //! GNU Radio would end this block with the first of its sources.
    void end_with_last_source(const pmt::pmt_t& message)
    {
        while (const pmt::pmt_t pdu = delete_head_nowait(d_port)) {
            enqueue(pdu);
        }
        if (++d_ended_sources >= d_sources.connected_to(*this)) {
            system_handler(message);
        }
    }

    bool start_bytes()
    {
        const std::optional<byte_input::packet> packet = d_bytes.next();
        if (packet) {
            start_burst(packet->bytes.data(), packet->bytes.size(), load(d_settings));
            d_marks = packet->marks;
        }
        return packet.has_value();
    }

    void start_burst(const uint8_t* bytes, size_t size, const burst_settings& settings)
    {
        if (const waveform::sptr wave = take_next_wave()) {
            d_transmitter.set_waveform(wave);
        }
        const std::vector<gr_complex>& burst = d_transmitter.send(bytes, size, settings);
        const std::lock_guard lock(d_mutex);
        d_burst = burst.data();
        d_burst_len = static_cast<long>(burst.size());
        d_length = d_burst_len + d_gap;
        d_done = 0;
        d_flush.start_burst(d_gap);
        static_cast<transmitter_counters&>(d_totals) = d_transmitter.counters();
        d_totals.queued = d_queue.size();
    }

    waveform::sptr take_next_wave()
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_next_wave, nullptr);
    }

    bool start_flush()
    {
        if (!d_flush.take(d_has_ended)) {
            return false;
        }
        d_burst_len = d_done = 0;
        d_marks = {};
        d_length = d_flush.length();
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    const pmt::pmt_t d_taken_port = pmt::intern("taken");
    const pmt::pmt_t d_length_key;
    transmitter d_transmitter;
    pdu_queue d_queue;
    packet_sources d_sources;
    size_t d_ended_sources = 0;
    byte_input d_bytes;
    bool d_has_ended = false;

    const gr_complex* d_burst = nullptr;
    long d_burst_len = 0;
    burst_marks d_marks;
    //! Of the burst and the zeros after it.
    long d_length = 0;
    long d_done = 0;

    filter_flush d_flush;

    mutable std::mutex d_mutex;
    waveform::sptr d_next_wave;
    burst_settings d_settings;
    int d_gap = 0;
    size_t d_max_queued = no_queue_limit;
    std::weak_ptr<basic_block> d_paced;
    totals d_totals;
};

} // namespace

ofdm_tx::sptr ofdm_tx::make(const waveform::sptr& wave,
                            int interpolation,
                            const std::string& length_tag_key,
                            input kind,
                            int packet_size)
{
    require_range("packet_size", packet_size, 1, waveform::max_packet);
    return gnuradio::make_block_sptr<ofdm_tx_impl>(wave, interpolation, length_tag_key, kind,
                                                   packet_size);
}

} // namespace gr::slm
