// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/count/recent_packets.h"

#include <gnuradio/slm/api.h>

#include <list>

namespace gr::slm {

struct packet_totals {
    //! As far as the numbers that were heard show it. Those that were not intact are lost.
    count_by_parity sent{};
    count_by_parity intact{};
    count_by_parity damaged{};
    //! Of a stated total, the packets before the first of a run and after its last. `sent` leaves
    //! them out, as the receiver may have started late, and the sender may not have finished.
    count_by_parity before_first{};
    count_by_parity after_last{};
    //! Copies of packets that were counted already.
    int64_t repeated = 0;

    int64_t lost() const { return sent[0] + sent[1] - intact[0] - intact[1]; }
};

/*!
 * Counts the packets that were sent and heard, from their numbers alone. It is behind every loss
 * figure of the receiver, the Packet Sink and the commands.
 *
 * Frames do not name their sender, so each packet joins the run whose numbers it continues, or else
 * begins a new one. A new run is taken to follow an earlier one, after an outage or a restart,
 * until that one is heard again: then there are two senders. So later packets can change the
 * verdict on earlier ones, and a total may fall as well as rise.
 */
class SLM_API packet_account
{
public:
    enum class verdict {
        counted,
        //! A copy of an earlier packet, so far as is known yet.
        repeat,
        //! The same, unless the next few packets show that the sender has started again.
        repeat_or_restart
    };

    //! Numbers wrap at `modulus`, which is even and at most 2^32.
    //! A `stated_total` of 0 means that none is known.
    explicit packet_account(int64_t modulus, int64_t stated_total = 0);

    verdict add(const heard_packet& packet);
    packet_totals totals() const;

private:
    enum class origin { new_sender, outage, restart };

    struct entry {
        packet_run run;
        //! The number of packets in the account when it got its first one, which also identifies
        //! it, and when it got its latest.
        int64_t id;
        int64_t heard_at;
        std::optional<int64_t> start_time;

        origin began_by = origin::new_sender;
        //! The run that it follows, and the packets that were lost since that one's last.
        int64_t predecessor = 0;
        int64_t lost_before = 0;
        //! How a later run follows this one, if any does.
        std::optional<origin> ended_by = std::nullopt;
        //! How often it went on after a packet of another run.
        int64_t turns = 0;
        //! It is a few packets out of turn, which are no evidence of a whole second transmission.
        bool may_be_stray = false;

        //! Its packets are copies, so it counts only once it shows itself to be a real sender's.
        bool is_copy = false;
        double original_density = 1;

        count_by_parity intact{};
        count_by_parity damaged{};
    };

    struct placement {
        entry* owner;
        packet_run::fit fit;
    };

    verdict add_copy(const heard_packet& packet, int64_t original_run);
    void add_new(const heard_packet& packet, bool follows_a_pause);

    //! The best run for which `fit_of(entry)` gives a fit.
    template <class Fit>
    std::optional<placement> best(const heard_packet& packet, Fit fit_of);
    std::optional<placement> next_of_copies(const heard_packet& packet);

    entry& open(const heard_packet& packet);
    void find_predecessor(entry& fresh, const heard_packet& packet);
    void unlink_successors(entry& earlier, const heard_packet& packet);
    void extend(const placement& where, const heard_packet& packet);
    void count(entry& owner, const heard_packet& packet);
    void add_totals(const entry& each, packet_totals& sums) const;

    int64_t d_modulus;
    int64_t d_stated_total;
    //! Oldest first.
    std::list<entry> d_entries;
    //! Of the runs that were closed to bound the memory.
    packet_totals d_closed;
    recent_packets d_recent;
    int64_t d_packets = 0;
    //! The count at the latest pause.
    int64_t d_paused_at = 0;
};

} // namespace gr::slm
