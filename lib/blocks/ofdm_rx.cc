// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/slm/ofdm_rx.h>

#include <algorithm>
#include <mutex>

namespace gr::slm {
namespace {

pmt::pmt_t pdu_of(const reception& packet)
{
    static const std::array keys{
        pmt::intern("snr_db"),   pmt::intern("evm_db"),     pmt::intern("frequency_offset"),
        pmt::intern("sequence"), pmt::intern("confidence"), pmt::intern("modulation"),
        pmt::intern("fec"),      pmt::intern("slm"),        pmt::intern("start")};
    const std::array values{pmt::from_double(packet.snr_db),
                            pmt::from_double(packet.evm_db),
                            pmt::from_double(packet.frequency_offset),
                            pmt::from_long(packet.sequence),
                            pmt::from_double(packet.confidence),
                            pmt::intern(name_of(packet.mode.modulation)),
                            pmt::intern(name_of(packet.mode.fec)),
                            pmt::from_bool(packet.selected),
                            pmt::from_long(packet.start)};
    pmt::pmt_t metadata = pmt::make_dict();
    for (size_t n = 0; n < keys.size(); ++n) {
        metadata = pmt::dict_add(metadata, keys[n], values[n]);
    }
    return pmt::cons(metadata, pmt::init_u8vector(packet.data.size(), packet.data));
}

class ofdm_rx_impl final : public ofdm_rx
{
public:
    explicit ofdm_rx_impl(const waveform::sptr& wave)
        : gr::block("slm_ofdm_rx",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 1, sizeof(gr_complex))),
          d_receiver(wave)
    {
        message_port_register_out(d_intact_port);
        message_port_register_out(d_damaged_port);
        set_tag_propagation_policy(TPP_DONT);
    }

    receiver_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    void forecast(int /*count*/, gr_vector_int& required) override
    {
        required[0] = d_symbols.empty() ? 1 : 0;
    }

    int general_work(int room,
                     gr_vector_int& counts,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (outputs.empty()) {
            d_symbols.clear();
            d_written = 0;
        }
        // Input waits for the symbols to leave, which bounds their number.
        if (d_symbols.empty()) {
            d_receiver.feed(static_cast<const gr_complex*>(inputs[0]), counts[0],
                            [&](const reception& packet) { deliver(packet, !outputs.empty()); });
            consume(0, counts[0]);
            publish_counters();
        }
        return d_symbols.empty() ? 0 : write_symbols(static_cast<gr_complex*>(outputs[0]), room);
    }

private:
    void deliver(const reception& packet, bool with_symbols)
    {
        // Whoever gets this PDU finds it counted already.
        publish_counters();
        message_port_pub(packet.intact ? d_intact_port : d_damaged_port, pdu_of(packet));
        if (with_symbols) {
            add_item_tag(0, nitems_written(0) + d_symbols.size(), d_length_key,
                         pmt::from_long(static_cast<long>(packet.symbols.size())));
            d_symbols.insert(d_symbols.end(), packet.symbols.begin(), packet.symbols.end());
        }
    }

    int write_symbols(gr_complex* out, size_t room)
    {
        const size_t count = std::min(room, d_symbols.size() - d_written);
        std::copy_n(&d_symbols[d_written], count, out);
        d_written += count;
        if (d_written == d_symbols.size()) {
            d_symbols.clear();
            d_written = 0;
        }
        return static_cast<int>(count);
    }

    void publish_counters()
    {
        const std::lock_guard lock(d_mutex);
        d_counters = d_receiver.counters();
    }

    const pmt::pmt_t d_intact_port = pmt::intern("pdus");
    const pmt::pmt_t d_damaged_port = pmt::intern("damaged");
    const pmt::pmt_t d_length_key = pmt::intern("packet_len");
    receiver d_receiver;
    std::vector<gr_complex> d_symbols;
    size_t d_written = 0;

    mutable std::mutex d_mutex;
    receiver_counters d_counters;
};

} // namespace

ofdm_rx::sptr ofdm_rx::make(const waveform::sptr& wave)
{
    return gnuradio::make_block_sptr<ofdm_rx_impl>(wave);
}

} // namespace gr::slm
