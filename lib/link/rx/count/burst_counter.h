// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/frame.h"
#include "link/rx/count/packet_account.h"

namespace gr::slm {

//! Keeps the receiver's counters.
class burst_counter
{
public:
    explicit burst_counter(int preamble_len) : d_preamble_len(preamble_len) {}

    const receiver_counters& counters() const { return d_counters; }

    //! The burst at `start` has no valid header.
    void count_bad_header(int64_t start)
    {
        if (!is_retry(start)) {
            ++d_counters.bursts;
            ++d_counters.header_failures;
        }
        d_last_failure = start;
    }

    //! It has one, and `cuts_off` says whether that ends a payload which was still being read.
    void count_header(int64_t start, bool cuts_off)
    {
        if (is_retry(start)) {
            --d_counters.header_failures;
        } else {
            ++d_counters.bursts;
        }
        d_last_failure.reset();
        d_counters.crc_failures += cuts_off ? 1 : 0;
    }

    void count_payload(const reception& packet)
    {
        if (!packet.intact) {
            ++d_counters.crc_failures;
            return;
        }
        ++d_counters.packets;
        d_account.add(heard_packet::of(packet));
        d_counters.missing = d_account.totals().lost();
    }

    //! The burst that is being read will be read again from its start, and counted then.
    void forget_burst() { --d_counters.bursts; }

private:
    //! A preamble can trigger early or twice, and the later try may be the better one.
    bool is_retry(int64_t start) const
    {
        return d_last_failure && start < *d_last_failure + d_preamble_len;
    }

    int d_preamble_len;
    receiver_counters d_counters;
    std::optional<int64_t> d_last_failure;
    packet_account d_account{frame_header::sequence_modulus};
};

} // namespace gr::slm
