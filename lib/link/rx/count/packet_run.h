// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/receiver.h>

#include <array>
#include <cstdint>
#include <map>
#include <optional>

namespace gr::slm {

//! What the account of packets needs to know of one that was heard.
struct heard_packet {
    //! Its sender's count, from 0 to below the modulus.
    int64_t number = 0;
    //! When it was on the air, in samples. It need not be reported in that order.
    std::optional<int64_t> time;
    //! Equal for two copies of one burst, and seldom for other packets of the same number.
    uint32_t signature = 0;
    bool intact = true;

    //! By the frame's sequence number, with a hash of the payload for a signature.
    static heard_packet of(const reception& packet);
};

//! Of even and of odd numbers apart, as those are the two arms of an A/B test.
using count_by_parity = std::array<int64_t, 2>;

//! Adds the numbers from `first` up to, but not including, `end`.
void count_range(count_by_parity& count, int64_t first, int64_t end);

/*!
 * A stretch of one sender's numbers, and which of them were heard, in bounded memory.
 *
 * A place is a number that goes on rising where the sender's count wraps.
 */
class packet_run
{
public:
    //! Where a packet would go, and how many numbers that is from where the run expects one.
    struct fit {
        int64_t place;
        int64_t distance;
    };

    packet_run(int64_t modulus, const heard_packet& first);

    int64_t first() const { return d_first; }
    int64_t last() const { return d_last; }
    //! The share of the places from the first to the last that were heard.
    double density() const;

    //! As the newest packet, after whatever was lost.
    fit ahead(const heard_packet& packet) const;
    //! As a packet that was overtaken; nothing if its number was heard already.
    std::optional<fit> behind(const heard_packet& packet) const;
    //! Whether the packet may have been on the air before the last one of the run.
    bool may_precede(const heard_packet& packet) const;
    //! The packets that the sender's pace so far would fit between its last one and this, or 0.
    double expected_losses(const heard_packet& packet) const;

    void insert(int64_t place, const heard_packet& packet);

private:
    using gap_map = std::map<int64_t, int64_t>;

    gap_map::const_iterator gap_at(int64_t place) const;
    void open_gap(int64_t first, int64_t end);

    int64_t d_modulus;
    int64_t d_first;
    int64_t d_last;
    int64_t d_heard = 1;
    //! The first packet that was reported, from which the pace is measured.
    heard_packet d_origin;
    std::optional<int64_t> d_last_time;
    //! From the first place of each gap to its end. Those before `d_forgotten_to` were dropped.
    gap_map d_gaps;
    std::optional<int64_t> d_forgotten_to;
};

} // namespace gr::slm
