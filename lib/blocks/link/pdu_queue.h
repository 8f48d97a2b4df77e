// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/link/pdu_pieces.h"
#include "blocks/link/pdu_request.h"

#include <deque>

namespace gr::slm {

//! The PDUs that wait in the transmitter, handed out one burst's worth at a time.
class pdu_queue
{
public:
    size_t size() const { return d_pdus.size(); }
    bool empty() const { return d_pdus.empty(); }
    const pdu_request& front() const { return d_pdus.front(); }

    //! Returns whether there was room.
    bool push(pdu_request pdu, size_t max_queued)
    {
        // A Packet Source sends only a few PDUs ahead, and would wait for ever for dropped ones.
        const bool is_paced = !pdu.source.expired();
        const size_t max_bytes = (is_paced ? 2 : 1) * ofdm_tx::max_queued_bytes;
        if ((!is_paced && size() >= max_queued) || d_bytes + pdu.footprint() > max_bytes) {
            return false;
        }
        d_bytes += pdu.footprint();
        d_pdus.push_back(std::move(pdu));
        return true;
    }

    //! The front PDU, or its next piece, for the burst `sequence`.
    std::vector<uint8_t> next_packet(uint64_t sequence) const
    {
        size_t size = 0;
        const uint8_t* bytes = pmt::u8vector_elements(front().bytes, size);
        return pdu_pieces::count_for(size) == 1 ? std::vector(bytes, bytes + size)
                                                : pdu_pieces::cut(bytes, size, d_piece, sequence);
    }

    //! Of a long PDU's bursts, only the first has a time; gr-uhd sends the others straight after
    //! it.
    burst_marks next_marks() const { return d_piece == 0 ? front().marks : burst_marks{}; }

    //! Moves past that packet. Returns the PDU if it was its last.
    std::optional<pdu_request> pop_packet()
    {
        if (++d_piece < pdu_pieces::count_for(front().size())) {
            return std::nullopt;
        }
        pdu_request done = std::move(d_pdus.front());
        d_pdus.pop_front();
        d_bytes -= done.footprint();
        d_piece = 0;
        return done;
    }

private:
    std::deque<pdu_request> d_pdus;
    size_t d_bytes = 0;
    size_t d_piece = 0;
};

} // namespace gr::slm
