// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/stream_clock.h"

#include <gnuradio/slm/receiver.h>

#include <cstdint>

namespace gr::slm {

//! The metadata of a received PDU. `stamp` is that of the burst's first sample.
inline pmt::pmt_t
metadata_of(const reception& packet, const stream_clock::stamp& stamp, bool with_details)
{
    static const std::array keys{
        pmt::intern("snr_db"),   pmt::intern("evm_db"),     pmt::intern("frequency_offset"),
        pmt::intern("sequence"), pmt::intern("confidence"), pmt::intern("modulation"),
        pmt::intern("fec"),      pmt::intern("slm"),        pmt::intern("start"),
        pmt::intern("fft_len"),  pmt::intern("level_dbfs")};
    const size_t fft_len = packet.channel.size();
    const std::array values{pmt::from_double(packet.snr_db),
                            pmt::from_double(packet.evm_db),
                            pmt::from_double(packet.frequency_offset),
                            pmt::from_long(packet.sequence),
                            pmt::from_double(packet.confidence),
                            pmt::intern(name_of(packet.mode.modulation)),
                            pmt::intern(name_of(packet.mode.fec)),
                            pmt::from_bool(packet.selected),
                            pmt::from_long(packet.start),
                            pmt::from_long(static_cast<long>(fft_len)),
                            pmt::from_double(packet.level_dbfs)};
    pmt::pmt_t metadata = pmt::make_dict();
    for (size_t n = 0; n < keys.size(); ++n) {
        metadata = pmt::dict_add(metadata, keys[n], values[n]);
    }
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        metadata = pmt::dict_add(metadata, pmt::intern(key), value);
    };
    if (stamp.time) {
        add("rx_time", stamp.time->to_pmt());
    }
    if (stamp.frequency) {
        add("rx_freq", pmt::from_double(*stamp.frequency));
    }
    if (with_details) {
        // In GNU Radio's shifted order, from the lowest carrier up.
        std::vector<gr_complex> channel = packet.channel;
        std::rotate(channel.begin(), channel.begin() + fft_len / 2, channel.end());
        add("channel", pmt::init_c32vector(fft_len, channel));
        add("indices", pmt::init_s32vector(packet.indices.size(), packet.indices));
    }
    return metadata;
}

} // namespace gr::slm
