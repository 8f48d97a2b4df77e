// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/radio_time.h"

namespace gr::slm {

//! When and where a burst is to be sent: the `tx_time` and `tx_freq` that a USRP sink reads.
struct burst_marks {
    static constexpr const char* rule =
        "tx_time must be a tuple of whole seconds and a fraction, or a number of seconds, and "
        "tx_freq a positive number of hertz";

    bool empty() const { return !time && !frequency; }

    //! Takes a tag or an entry of metadata, and passes over other keys. Returns false for a value
    //! that breaks the `rule`, as gr-uhd would end the flowgraph on it.
    bool read(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        if (pmt::eq(key, time_key())) {
            time = radio_time::from(value);
            return time.has_value();
        }
        if (pmt::eq(key, frequency_key())) {
            frequency = finite_number(value);
            frequency = frequency > 0 ? frequency : std::nullopt;
            return frequency.has_value();
        }
        return true;
    }

    //! Calls `tag(key, value)` for each mark.
    template <class Tag>
    void write(Tag tag) const
    {
        if (frequency) {
            tag(frequency_key(), pmt::from_double(*frequency));
        }
        if (time) {
            tag(time_key(), time->to_pmt());
        }
    }

    static const pmt::pmt_t& time_key()
    {
        static const pmt::pmt_t key = pmt::intern("tx_time");
        return key;
    }

    static const pmt::pmt_t& frequency_key()
    {
        static const pmt::pmt_t key = pmt::intern("tx_freq");
        return key;
    }

    std::optional<radio_time> time;
    std::optional<double> frequency;
};

} // namespace gr::slm
