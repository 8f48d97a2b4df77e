// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/burst_marks.h"
#include "blocks/link/byte_gatherer.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <optional>
#include <utility>

namespace gr::slm {

//! Reads packets from a block's input of bytes, with the tags that give their lengths and times.
class byte_input
{
public:
    struct packet {
        std::vector<uint8_t> bytes;
        burst_marks marks;
    };

    //! Without a `length_key`, all packets have `packet_size` bytes.
    byte_input(gr::block& owner, logger_ptr log, pmt::pmt_t length_key, size_t packet_size)
        : d_owner(owner),
          d_log(std::move(log)),
          d_length_key(std::move(length_key)),
          d_gatherer(packet_size)
    {
    }

    //! Whether there is something to do even if no more bytes come.
    bool is_due() const { return d_gatherer.is_overdue() || reader().done(); }

    //! Takes the bytes of one call of the block's work function.
    void begin(const uint8_t* bytes, size_t available)
    {
        d_bytes = bytes;
        d_available = available;
        d_used = 0;
        const gr::thread::scoped_lock lock(*reader().mutex());
        d_has_ended =
            reader().done() && static_cast<size_t>(reader().items_available()) == available;
    }

    //! Whether those are the stream's last, and how many of them have been read.
    bool has_ended() const { return d_has_ended; }
    size_t used() const { return d_used; }

    //! The next packet, once it is whole or has waited long enough.
    std::optional<packet> next()
    {
        const bool is_cut_short = d_used < d_available && gather();
        const bool is_last = d_has_ended && !d_gatherer.empty();
        if (!d_gatherer.is_whole() && !d_gatherer.is_overdue() && !is_cut_short && !is_last) {
            return std::nullopt;
        }
        packet gathered{d_gatherer.bytes(), std::exchange(d_marks, {})};
        d_gatherer.clear();
        return gathered;
    }

private:
    buffer_reader& reader() const { return *d_owner.detail()->input(0); }

    //! The tags on these of the present bytes.
    const std::vector<tag_t>& tags_on(size_t first, size_t end)
    {
        const uint64_t start = reader().nitems_read();
        d_owner.detail()->get_tags_in_range(d_tags, 0, start + first, start + end,
                                            d_owner.unique_id());
        return d_tags;
    }

    bool is_length(const tag_t& tag) const
    {
        return d_length_key && pmt::eqv(tag.key, d_length_key);
    }

    //! Returns whether a length tag ends the packet early.
    bool gather()
    {
        const bool is_new = d_gatherer.empty();
        if (d_length_key && is_new) {
            read_length();
        }
        const size_t whole = std::min(d_available, d_used + d_gatherer.missing());
        size_t end = whole;
        for (const tag_t& tag : tags_on(d_used + (is_new ? 1 : 0), whole)) {
            if (is_length(tag)) {
                end = std::min<size_t>(end, tag.offset - reader().nitems_read());
            }
        }
        const size_t taken = d_gatherer.take(d_bytes + d_used, end - d_used);
        read_marks(d_used, d_used + taken);
        d_used += taken;
        return end < whole;
    }

    void read_length()
    {
        for (const tag_t& tag : tags_on(d_used, d_used + 1)) {
            if (is_length(tag)) {
                d_gatherer.announce(
                    pmt::is_integer(tag.value) ? std::max(pmt::to_long(tag.value), 0L) : 0);
            }
        }
        if (!d_gatherer.is_announced() && !std::exchange(d_warned_of_length, true)) {
            d_log->warn("bytes came without a '{}' tag, and are sent in packets of equal size; "
                        "check the Length Tag Key, or set Input to Bytes",
                        pmt::symbol_to_string(d_length_key));
        }
    }

    void read_marks(size_t first, size_t end)
    {
        for (const tag_t& tag : tags_on(first, end)) {
            if (!d_marks.read(tag.key, tag.value) && !std::exchange(d_warned_of_marks, true)) {
                d_log->warn("a tag is ignored: {}", burst_marks::rule);
            }
        }
    }

    gr::block& d_owner;
    const logger_ptr d_log;
    const pmt::pmt_t d_length_key;
    byte_gatherer d_gatherer;
    burst_marks d_marks;
    std::vector<tag_t> d_tags;
    const uint8_t* d_bytes = nullptr;
    size_t d_available = 0;
    size_t d_used = 0;
    bool d_has_ended = false;
    bool d_warned_of_length = false;
    bool d_warned_of_marks = false;
};

} // namespace gr::slm
