// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <algorithm>
#include <cstdint>
#include <deque>

namespace gr::slm {

//! The packets that wait to leave on one stream output, each under a length tag.
template <class Item>
class packet_outlet
{
public:
    bool empty() const { return d_packets.empty(); }

    using tag_list = std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>>;

    //! `tags` are the keys and values of further tags on the packet's first item.
    void add(std::vector<Item> items, tag_list tags = {}, int64_t copies = 1)
    {
        if (copies > 0 && !items.empty()) {
            d_packets.push_back({std::move(items), std::move(tags), copies});
        }
    }

    //! Returns the items written. `tag(index, key, value)` is to put a tag on one of them.
    template <class Tag>
    int write(void* output, size_t room, const pmt::pmt_t& length_key, Tag tag)
    {
        size_t written = 0;
        while (written < room && !empty()) {
            packet& next = d_packets.front();
            if (d_done == 0) {
                tag(written, length_key, pmt::from_long(static_cast<long>(next.items.size())));
                for (const auto& [key, value] : next.tags) {
                    tag(written, key, value);
                }
            }
            const size_t count = std::min(room - written, next.items.size() - d_done);
            std::copy_n(&next.items[d_done], count, static_cast<Item*>(output) + written);
            written += count;
            d_done = (d_done + count) % next.items.size();
            if (d_done == 0 && --next.copies == 0) {
                d_packets.pop_front();
            }
        }
        return static_cast<int>(written);
    }

    //! A restart empties GNU Radio's buffers, so a packet that was under way must begin again.
    void restart() { d_done = 0; }

    void clear()
    {
        d_packets.clear();
        d_done = 0;
    }

private:
    struct packet {
        std::vector<Item> items;
        tag_list tags;
        int64_t copies;
    };

    std::deque<packet> d_packets;
    size_t d_done = 0;
};

} // namespace gr::slm
