// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/radio_time.h"

#include <gnuradio/tags.h>

#include <algorithm>
#include <deque>

namespace gr::slm {

//! Tells the time and the frequency of any recent sample, from a source's `rx_time`, `rx_rate` and
//! `rx_freq` tags.
class stream_clock
{
public:
    struct stamp {
        int64_t place = 0;
        std::optional<radio_time> time;
        std::optional<double> rate;
        std::optional<double> frequency;
    };

    //! Takes the tags in order. Returns whether this one, on the sample at `place`, is of the
    //! three.
    bool read(const tag_t& tag, int64_t place)
    {
        stamp now = at(place);
        if (pmt::eq(tag.key, time_key)) {
            now.time = radio_time::from(tag.value);
        } else if (pmt::eq(tag.key, rate_key)) {
            now.rate = finite_number(tag.value);
            now.rate = now.rate > 0 ? now.rate : std::nullopt;
        } else if (pmt::eq(tag.key, frequency_key)) {
            now.frequency = finite_number(tag.value);
        } else {
            return false;
        }
        if (!d_stamps.empty() && d_stamps.back().place == place) {
            d_stamps.pop_back();
        } else if (d_stamps.size() == most_stamps) {
            d_stamps.pop_front();
        }
        d_stamps.push_back(now);
        return true;
    }

    //! Without a rate, the time is known only on the tagged sample itself.
    stamp at(int64_t place) const
    {
        const auto is_earlier = [&](const stamp& each) { return each.place <= place; };
        const auto found = std::find_if(d_stamps.rbegin(), d_stamps.rend(), is_earlier);
        stamp now = found == d_stamps.rend() ? stamp{} : *found;
        const std::optional<double> rate = d_known_rate ? d_known_rate : now.rate;
        if (now.time && place != now.place) {
            const auto samples = static_cast<double>(place - now.place);
            now.time = rate ? std::optional(now.time->after(samples / *rate)) : std::nullopt;
        }
        now.place = place;
        return now;
    }

    //! Whether the source gives times that cannot be used.
    bool lacks_a_rate() const
    {
        return !d_stamps.empty() && d_stamps.back().time && !d_stamps.back().rate && !d_known_rate;
    }

    //! For a block that knows the rate without a tag.
    void set_rate(double rate) { d_known_rate = rate; }
    //! After a restart, the stream does not join the earlier one.
    void clear() { d_stamps.clear(); }

    const pmt::pmt_t time_key = pmt::intern("rx_time");
    const pmt::pmt_t rate_key = pmt::intern("rx_rate");
    const pmt::pmt_t frequency_key = pmt::intern("rx_freq");

private:
    //! Enough to span the longest burst, even if a source tags each of its buffers.
    static constexpr size_t most_stamps = 4096;

    std::deque<stamp> d_stamps;
    std::optional<double> d_known_rate;
};

} // namespace gr::slm
