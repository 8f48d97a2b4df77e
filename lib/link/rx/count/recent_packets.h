// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/count/packet_run.h"

#include <deque>
#include <unordered_map>

namespace gr::slm {

//! The packets that a driver's replay could bring again, and the run that each went to.
class recent_packets
{
public:
    //! SoapyHackRF replays at most 15 transfers. At a quarter of the radio's rate they last this
    //! many samples, and hold fewer than this many of the shortest bursts.
    static constexpr int64_t replay_samples = 1 << 19;
    static constexpr int64_t replay_packets = 2048;

    //! Returns whether so long a pause came before the packet that all earlier ones are forgotten.
    bool advance_to(const heard_packet& packet)
    {
        const bool is_pause = packet.time && d_time && *packet.time - *d_time >= replay_samples;
        d_time = std::max(d_time, packet.time);
        if (is_pause) {
            d_runs.clear();
            d_order.clear();
        }
        return is_pause;
    }

    std::optional<int64_t> run_of_original(const heard_packet& packet) const
    {
        const auto found = d_runs.find(key_of(packet));
        return found == d_runs.end() ? std::nullopt : std::optional(found->second);
    }

    void add(const heard_packet& packet, int64_t run)
    {
        if (d_runs.insert_or_assign(key_of(packet), run).second) {
            d_order.push_back(key_of(packet));
        }
        if (d_order.size() > replay_packets) {
            d_runs.erase(d_order.front());
            d_order.pop_front();
        }
    }

private:
    static uint64_t key_of(const heard_packet& packet)
    {
        return static_cast<uint64_t>(packet.number) << 32 | packet.signature;
    }

    std::unordered_map<uint64_t, int64_t> d_runs;
    std::deque<uint64_t> d_order;
    std::optional<int64_t> d_time;
};

} // namespace gr::slm
