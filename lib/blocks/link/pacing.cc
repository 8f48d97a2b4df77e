// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link/pacing.h"

#include "blocks/link/downstream.h"

#include <gnuradio/block_registry.h>
#include <gnuradio/slm/ofdm_tx.h>
#include <gnuradio/slm/radio_feed.h>

#include <algorithm>

namespace gr::slm {
namespace {

std::vector<basic_block_sptr> subscribers(basic_block& publisher, const char* port)
{
    std::vector<basic_block_sptr> blocks;
    pmt::pmt_t rest = publisher.message_subscribers(pmt::intern(port));
    for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        blocks.push_back(global_block_registry.block_lookup(pmt::caar(rest)));
    }
    return blocks;
}

ofdm_tx::sptr transmitter_of(basic_block& source)
{
    for (const basic_block_sptr& block : subscribers(source, "pdus")) {
        if (auto transmitter = std::dynamic_pointer_cast<ofdm_tx>(block)) {
            return transmitter;
        }
    }
    return nullptr;
}

bool is_wired(basic_block& publisher, const char* port, const basic_block& subscriber)
{
    const std::vector<basic_block_sptr> blocks = subscribers(publisher, port);
    return std::any_of(blocks.begin(), blocks.end(),
                       [&](const basic_block_sptr& block) { return block.get() == &subscriber; });
}

} // namespace

basic_block_sptr packet_sources::find(const pmt::pmt_t& origin)
{
    if (!pmt::is_pair(origin) || !pmt::is_symbol(pmt::car(origin))) {
        return nullptr;
    }
    const std::string name = pmt::symbol_to_string(pmt::car(origin));
    if (const auto known = d_known.find(name); known != d_known.end() && !known->second.expired()) {
        return known->second.lock();
    }
    try {
        basic_block_sptr source = global_block_registry.block_lookup(pmt::car(origin));
        if (source->has_msg_port(pmt::intern("taken")) && source->has_msg_port(pmt::mp("pdus"))) {
            d_known[name] = source;
            return source;
        }
    } catch (const std::exception&) {
        // The PDU was stored, or came from another process.
        return nullptr;
    }
    return nullptr;
}

size_t packet_sources::connected_to(const basic_block& transmitter) const
{
    return std::count_if(d_known.begin(), d_known.end(), [&](const auto& known) {
        const basic_block_sptr source = known.second.lock();
        return source && is_wired(*source, "pdus", transmitter);
    });
}

bool hears_from_a_radio_feed(const basic_block_sptr& source)
{
    const ofdm_tx::sptr transmitter = transmitter_of(*source);
    const auto feed = transmitter ? find_after<radio_feed>(*transmitter) : nullptr;
    return feed && is_wired(*feed, "sent", *source);
}

size_t pace_by_transmitter(const basic_block_sptr& source)
{
    const ofdm_tx::sptr transmitter = transmitter_of(*source);
    if (transmitter && !hears_from_a_radio_feed(source)) {
        transmitter->report_to(source);
    }
    return transmitter ? transmitter->max_queued() : ofdm_tx::no_queue_limit;
}

} // namespace gr::slm
