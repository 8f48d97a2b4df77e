// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/slm/ofdm_tx.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <mutex>

namespace gr::slm {
namespace {

constexpr uint64_t most_logged_refusals = 100;

//! A packet, and what its metadata overrides.
struct request {
    explicit request(const pmt::pmt_t& message)
    {
        require(pmt::is_pair(message) && pmt::is_dict(pmt::car(message)) &&
                    pmt::is_u8vector(pmt::cdr(message)),
                "it must be a pair of a metadata dictionary and a vector of bytes");
        bytes = pmt::cdr(message);
        require_range("its size in bytes", static_cast<long>(size()), 1, waveform::max_packet);
        if (const auto name = text(message, "modulation")) {
            modulation = modulation_named(*name);
        }
        if (const auto name = text(message, "fec")) {
            fec = fec_named(*name);
        }
        if (const pmt::pmt_t value = entry(message, "slm"); !pmt::is_null(value)) {
            require(pmt::is_bool(value), "its slm entry must be true or false");
            selecting = pmt::to_bool(value);
        }
    }

    size_t size() const { return pmt::length(bytes); }
    //! With about what a PDU's bookkeeping takes, so that tiny ones are bounded too.
    size_t footprint() const { return size() + 256; }

    burst_settings applied_to(burst_settings settings) const
    {
        settings.mode = {modulation.value_or(settings.mode.modulation),
                         fec.value_or(settings.mode.fec)};
        settings.selecting = selecting.value_or(settings.selecting);
        return settings;
    }

    pmt::pmt_t bytes;
    std::optional<slm::modulation> modulation;
    std::optional<slm::fec> fec;
    std::optional<bool> selecting;

private:
    static pmt::pmt_t entry(const pmt::pmt_t& message, const char* key)
    {
        return pmt::dict_ref(pmt::car(message), pmt::intern(key), pmt::PMT_NIL);
    }

    static std::optional<std::string> text(const pmt::pmt_t& message, const char* key)
    {
        const pmt::pmt_t value = entry(message, key);
        if (pmt::is_null(value)) {
            return std::nullopt;
        }
        require(pmt::is_symbol(value), std::string("its ") + key + " entry must be a name");
        return pmt::symbol_to_string(value);
    }
};

class ofdm_tx_impl final : public ofdm_tx
{
public:
    ofdm_tx_impl(const waveform::sptr& wave, int interpolation, const std::string& length_tag_key)
        : gr::sync_block("slm_ofdm_tx",
                         io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_length_key(pmt::intern(length_tag_key)),
          d_transmitter(wave, interpolation)
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { enqueue(message); });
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

    void set_gap(int gap) override
    {
        require_range("gap", gap, 0, max_gap);
        store(d_gap, gap);
    }

    totals counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_totals;
    }

    int
    work(int count, gr_vector_const_void_star& /*inputs*/, gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        long done = 0;
        while (done < count && (d_samples_left + d_zeros_left > 0 || start_burst(done))) {
            const long samples = std::min(d_samples_left, count - done);
            const long zeros = std::min(d_zeros_left, count - done - samples);
            std::fill_n(std::copy_n(d_next, samples, out + done), zeros, gr_complex{});
            d_next += samples;
            d_samples_left -= samples;
            d_zeros_left -= zeros;
            done += samples + zeros;
        }
        return static_cast<int>(done);
    }

private:
    template <class T>
    void store(T& setting, const T& value)
    {
        const std::lock_guard lock(d_mutex);
        setting = value;
    }

    void enqueue(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        try {
            request packet(message);
            if (d_queued_bytes + packet.footprint() <= max_queued_bytes) {
                d_queued_bytes += packet.footprint();
                d_queue.push_back(std::move(packet));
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

    bool start_burst(long offset)
    {
        // The scheduler may see the source's end before its last PDUs, and would then stop us.
        while (d_queue.empty()) {
            const pmt::pmt_t message = delete_head_nowait(d_port);
            if (!message) {
                return false;
            }
            enqueue(message);
        }
        const request& packet = d_queue.front();
        std::unique_lock lock(d_mutex);
        const burst_settings settings = packet.applied_to(d_settings);
        d_zeros_left = d_gap;
        lock.unlock();

        size_t size = 0;
        const uint8_t* bytes = pmt::u8vector_elements(packet.bytes, size);
        const std::vector<gr_complex>& burst = d_transmitter.send(bytes, size, settings);
        d_next = burst.data();
        d_samples_left = static_cast<long>(burst.size());
        add_item_tag(0, nitems_written(0) + offset, d_length_key,
                     pmt::from_long(d_samples_left + d_zeros_left));
        d_queued_bytes -= packet.footprint();
        d_queue.pop_front();

        lock.lock();
        static_cast<transmitter_counters&>(d_totals) = d_transmitter.counters();
        d_totals.queued = d_queue.size();
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    const pmt::pmt_t d_length_key;
    transmitter d_transmitter;
    std::deque<request> d_queue;
    size_t d_queued_bytes = 0;
    const gr_complex* d_next = nullptr;
    long d_samples_left = 0;
    long d_zeros_left = 0;

    mutable std::mutex d_mutex;
    burst_settings d_settings;
    int d_gap = 0;
    totals d_totals;
};

} // namespace

ofdm_tx::sptr
ofdm_tx::make(const waveform::sptr& wave, int interpolation, const std::string& length_tag_key)
{
    return gnuradio::make_block_sptr<ofdm_tx_impl>(wave, interpolation, length_tag_key);
}

} // namespace gr::slm
