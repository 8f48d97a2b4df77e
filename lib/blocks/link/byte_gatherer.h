// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <vector>

namespace gr::slm {

//! Cuts a stream of bytes into packets: as its length tags say, and elsewhere into equal ones.
class byte_gatherer
{
public:
    using clock = std::chrono::steady_clock;

    //! How long the first byte of an untagged packet waits for the rest.
    static constexpr std::chrono::milliseconds patience{40};

    explicit byte_gatherer(size_t packet_size) : d_packet_size(packet_size) {}

    //! The next `length` bytes belong together. Call it only while empty.
    void announce(size_t length) { d_announced = length; }
    bool is_announced() const { return d_announced > 0; }

    //! The bytes that the packet still lacks.
    size_t missing() const
    {
        const size_t announced = std::min<size_t>(d_announced, waveform::max_packet);
        return !empty() ? d_wanted - d_bytes.size() : is_announced() ? announced : d_packet_size;
    }

    //! Returns how many bytes it took.
    size_t take(const uint8_t* bytes, size_t count)
    {
        if (empty()) {
            d_since = clock::now();
            d_wanted = missing();
        }
        count = std::min(count, missing());
        d_bytes.insert(d_bytes.end(), bytes, bytes + count);
        d_announced -= std::min(d_announced, count);
        return count;
    }

    bool empty() const { return d_bytes.empty(); }
    bool is_whole() const { return !empty() && d_bytes.size() == d_wanted; }
    bool is_overdue() const
    {
        return !empty() && !is_announced() && clock::now() > d_since + patience;
    }

    const std::vector<uint8_t>& bytes() const { return d_bytes; }
    void clear() { d_bytes.clear(); }

private:
    size_t d_packet_size;
    size_t d_announced = 0;
    size_t d_wanted = 0;
    std::vector<uint8_t> d_bytes;
    clock::time_point d_since;
};

} // namespace gr::slm
