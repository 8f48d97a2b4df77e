// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link/mismatch_watch.h"
#include "blocks/link/packet_metadata.h"
#include "blocks/link/packet_outlet.h"
#include "blocks/link/pdu_pieces.h"
#include "common/require.h"
#include "link/rx/count/packet_account.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/slm/ofdm_rx.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <utility>

namespace gr::slm {
namespace {

// With the usual 8192 samples, waking the block before takes a fifth of the time.
constexpr uint64_t input_buffer = 65536;

io_signature::sptr output_ports(ofdm_rx::output kind)
{
    return kind != ofdm_rx::output::pdus ? io_signature::makev(1, 2, {1, sizeof(gr_complex)})
                                         : io_signature::make(0, 1, sizeof(gr_complex));
}

class ofdm_rx_impl final : public ofdm_rx
{
public:
    ofdm_rx_impl(const waveform::sptr& wave, output kind, const std::string& length_tag_key)
        : gr::block(
              "slm_ofdm_rx", io_signature::make(1, 1, sizeof(gr_complex)), output_ports(kind)),
          d_length_key(pmt::intern(length_tag_key)),
          d_kind(kind),
          d_has_bytes(kind != output::pdus),
          d_symbol_port(d_has_bytes ? 1 : 0),
          d_receiver(std::make_unique<receiver>(wave)),
          d_watch(std::make_unique<mismatch_watch>(wave->fft_len()))
    {
        message_port_register_out(d_intact_port);
        message_port_register_out(d_damaged_port);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_details(bool details) override { d_details = details; }

    void set_waveform(const waveform::sptr& wave) override
    {
        require(wave != nullptr, "waveform is missing");
        const std::lock_guard lock(d_mutex);
        d_next_wave = wave;
    }

    std::string warning() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_warning;
    }

    receiver_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    //! Buffers are made after this, and the one before a block gets twice its stated decimation.
    bool check_topology(int /*inputs*/, int /*outputs*/) override
    {
        set_relative_rate(1, input_buffer / 2);
        return true;
    }

    bool start() override
    {
        // Without outputs, the scheduler would wait for that many samples.
        set_relative_rate(1, 1);
        d_clock.clear();
        d_bytes.restart();
        d_symbols.restart();
        return true;
    }

    void forecast(int /*count*/, gr_vector_int& required) override
    {
        required[0] = holds_output() ? 0 : 1;
    }

    int general_work(int room,
                     gr_vector_int& counts,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const bool with_symbols = static_cast<int>(outputs.size()) > d_symbol_port;
        if (!with_symbols) {
            d_symbols.clear();
        }
        // Input waits for the output to leave, which bounds its size.
        if (!holds_output()) {
            const auto* in = static_cast<const gr_complex*>(inputs[0]);
            take_next_wave();
            read_stamps(counts[0]);
            d_receiver->feed(in, counts[0], [&](const reception& packet) {
                if (d_origin == 0) {
                    deliver(packet, with_symbols);
                } else {
                    reception placed = packet;
                    placed.start += d_origin;
                    deliver(placed, with_symbols);
                }
            });
            warn(d_watch->watch(in, counts[0], d_receiver->counters()));
            consume(0, counts[0]);
            publish_counters();
        }
        if (!holds_output()) {
            return 0;
        }
        if (d_has_bytes) {
            write(d_bytes, 0, outputs[0], room);
        }
        if (with_symbols) {
            write(d_symbols, d_symbol_port, outputs[d_symbol_port], room);
        }
        return WORK_CALLED_PRODUCE;
    }

private:
    using tag_list = packet_outlet<uint8_t>::tag_list;

    bool holds_output() const { return !d_bytes.empty() || !d_symbols.empty(); }

    template <class Item>
    void write(packet_outlet<Item>& outlet, int port, void* output, int room)
    {
        const auto tag = [&](size_t index, const pmt::pmt_t& key, const pmt::pmt_t& value) {
            add_item_tag(port, nitems_written(port) + index, key, value);
        };
        produce(port, outlet.write(output, room, d_length_key, tag));
    }

    void take_next_wave()
    {
        const std::lock_guard lock(d_mutex);
        if (const waveform::sptr wave = std::exchange(d_next_wave, nullptr)) {
            d_receiver = std::make_unique<receiver>(wave);
            d_watch = std::make_unique<mismatch_watch>(wave->fft_len());
            d_origin = d_fed;
            d_earlier = d_counters;
            d_warning.clear();
        }
    }

    void warn(const std::string& warning)
    {
        if (!warning.empty()) {
            d_logger->warn("{}", warning);
            const std::lock_guard lock(d_mutex);
            d_warning = warning;
        }
    }

    void read_stamps(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t& tag : d_tags) {
            d_clock.read(tag, d_fed + static_cast<int64_t>(tag.offset - nitems_read(0)));
        }
        d_fed += count;
        if (d_clock.lacks_a_rate() && !std::exchange(d_warned_of_rate, true)) {
            d_logger->warn(
                "the source gives rx_time but no rx_rate tag, so packets get no time; put "
                "an SLM Radio Tuner before this block, which adds that tag");
        }
    }

    void deliver(const reception& packet, bool with_symbols)
    {
        // Whoever gets this PDU finds it counted already.
        publish_counters();
        const auto* data = pdu_pieces::is_piece(packet) ? d_joiner.add(packet) : &packet.data;
        const stream_clock::stamp stamp = d_clock.at(packet.start);
        const pmt::pmt_t& port = packet.intact ? d_intact_port : d_damaged_port;
        if (data != nullptr && !pmt::is_null(message_subscribers(port))) {
            message_port_pub(port, pmt::cons(metadata_of(packet, stamp, d_details),
                                             pmt::init_u8vector(data->size(), *data)));
        }
        tag_list tags;
        if (stamp.time) {
            tags.emplace_back(d_clock.time_key, stamp.time->to_pmt());
        }
        if (d_kind == output::aligned) {
            align(packet, std::move(tags));
        } else if (d_has_bytes && data != nullptr && packet.intact) {
            d_bytes.add(*data, std::move(tags));
        }
        if (with_symbols) {
            d_symbols.add(packet.symbols);
        }
    }

    //! Queues the packet's bytes after zeros for the lost ones, which are taken to have its size.
    void align(const reception& packet, tag_list tags)
    {
        if (d_account.add(heard_packet::of(packet)) == packet_account::verdict::repeat) {
            return;
        }
        // The account begins at the first packet that was heard, and the stream at the first sent.
        d_first_sequence = d_first_sequence.value_or(packet.sequence);
        const count_by_parity sent = d_account.totals().sent;
        const int64_t lost = std::max<int64_t>(
            d_first_sequence.value_or(0) + sent[0] + sent[1] - d_aligned_packets - 1, 0);
        const size_t skipped = pdu_pieces::is_piece(packet) ? pdu_pieces::header_bytes : 0;
        d_bytes.add(std::vector<uint8_t>(packet.data.size() - skipped), {{d_lost_key, pmt::PMT_T}},
                    lost);
        if (!packet.intact) {
            tags.emplace_back(d_damaged_key, pmt::PMT_T);
        }
        d_bytes.add({packet.data.begin() + skipped, packet.data.end()}, std::move(tags));
        d_aligned_packets += lost + 1;
    }

    void publish_counters()
    {
        const std::lock_guard lock(d_mutex);
        const receiver_counters& own = d_receiver->counters();
        for (const auto count : {&receiver_counters::bursts, &receiver_counters::packets,
                                 &receiver_counters::header_failures,
                                 &receiver_counters::crc_failures, &receiver_counters::missing}) {
            d_counters.*count = d_earlier.*count + own.*count;
        }
        if (own.packets > 0) {
            d_warning.clear();
        }
    }

    const pmt::pmt_t d_intact_port = pmt::intern("pdus");
    const pmt::pmt_t d_damaged_port = pmt::intern("damaged");
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_damaged_key = pmt::intern("slm_damaged");
    const pmt::pmt_t d_lost_key = pmt::intern("slm_lost");
    const output d_kind;
    const bool d_has_bytes;
    const int d_symbol_port;
    std::unique_ptr<receiver> d_receiver;
    //! The samples and the counts from before the waveform last changed.
    int64_t d_origin = 0;
    receiver_counters d_earlier;
    std::unique_ptr<mismatch_watch> d_watch;
    std::atomic<bool> d_details = false;
    stream_clock d_clock;
    std::vector<tag_t> d_tags;
    //! Unlike GNU Radio's count of samples, this goes on through restarts, as the receiver's does.
    int64_t d_fed = 0;
    bool d_warned_of_rate = false;
    pdu_pieces::joiner d_joiner;
    packet_outlet<uint8_t> d_bytes;
    packet_outlet<gr_complex> d_symbols;

    // For the aligned output. Unlike the receiver's own account, this one has damaged packets too.
    packet_account d_account{frame_header::sequence_modulus};
    std::optional<int> d_first_sequence;
    int64_t d_aligned_packets = 0;

    mutable std::mutex d_mutex;
    receiver_counters d_counters;
    waveform::sptr d_next_wave;
    std::string d_warning;
};

} // namespace

ofdm_rx::sptr
ofdm_rx::make(const waveform::sptr& wave, output kind, const std::string& length_tag_key)
{
    return gnuradio::make_block_sptr<ofdm_rx_impl>(wave, kind, length_tag_key);
}

} // namespace gr::slm
