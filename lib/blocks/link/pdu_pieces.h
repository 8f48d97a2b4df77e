// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/frame.h"

#include <gnuradio/slm/receiver.h>

#include <algorithm>
#include <cstdint>

// A PDU that is too long for one burst goes in several. docs/frame-format.md gives their layout.
namespace gr::slm::pdu_pieces {

constexpr std::array<uint8_t, 5> prefix{'S', 'L', 'M', 1, 'L'};
//! The prefix, the burst's own sequence number, the piece's number, and the number of pieces.
constexpr size_t header_bytes = prefix.size() + 4;

inline size_t count_for(size_t size)
{
    constexpr size_t room = waveform::max_packet - header_bytes;
    return size <= waveform::max_packet ? 1 : (size + room - 1) / room;
}

//! The packet for piece `number` of a long PDU, which is to go in the burst `sequence`.
inline std::vector<uint8_t> cut(const uint8_t* pdu, size_t size, size_t number, uint64_t sequence)
{
    const size_t count = count_for(size);
    std::vector<uint8_t> packet(prefix.begin(), prefix.end());
    for (const uint64_t field : {sequence >> 8, sequence, uint64_t{number}, uint64_t{count}}) {
        packet.push_back(static_cast<uint8_t>(field));
    }
    packet.insert(packet.end(), pdu + size * number / count, pdu + size * (number + 1) / count);
    return packet;
}

//! The sequence number keeps a user's own bytes, even a relayed piece, from passing for one.
inline bool is_piece(const reception& packet)
{
    const std::vector<uint8_t>& bytes = packet.data;
    const size_t at = prefix.size();
    return packet.intact && bytes.size() > header_bytes &&
           std::equal(prefix.begin(), prefix.end(), bytes.begin()) &&
           (bytes[at] << 8 | bytes[at + 1]) == packet.sequence && bytes[at + 2] < bytes[at + 3];
}

//! Puts pieces together again. A PDU that lacks one is lost whole, as any other packet would be.
class joiner
{
public:
    //! Takes a piece. Returns the PDU that it completes, until the next call, or else null.
    const std::vector<uint8_t>* add(const reception& piece)
    {
        const int number = piece.data[prefix.size() + 2];
        const int count = piece.data[prefix.size() + 3];
        if (number == 0) {
            d_bytes.clear();
        } else if (number != d_next_number || piece.sequence != d_next_sequence) {
            return nullptr;
        }
        d_bytes.insert(d_bytes.end(), piece.data.begin() + header_bytes, piece.data.end());
        d_next_number = number + 1;
        d_next_sequence = (piece.sequence + 1) % frame_header::sequence_modulus;
        return d_next_number == count ? &d_bytes : nullptr;
    }

private:
    std::vector<uint8_t> d_bytes;
    int d_next_number = 0;
    int d_next_sequence = 0;
};

} // namespace gr::slm::pdu_pieces
