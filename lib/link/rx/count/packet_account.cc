// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/count/packet_account.h"

#include <algorithm>
#include <cmath>

namespace gr::slm {
namespace {

using fit = packet_run::fit;

constexpr size_t most_runs = 16;
// So many packets in a row are lost only once in 1000 times, even at 90% of loss.
constexpr int64_t usual_gap = 64;
// A longer gap is believed if it is within this share of what the sender's pace predicts.
constexpr double pace_tolerance = 0.25;
// Otherwise a step back to a low number is a wrap, and no restart, only from so near the top.
constexpr int64_t wrap_reach = 256;
// Copies are a restart if they begin below this number, and so many follow one another.
constexpr int64_t restart_below = 8;
constexpr int64_t packets_of_a_restart = 4;
// They are a second sender if they take so many turns, and have this share of the first's density.
constexpr int64_t turns_of_a_sender = 8;
constexpr double density_of_a_sender = 0.5;

int64_t sum(const count_by_parity& count)
{
    return count[0] + count[1];
}

std::optional<fit> within(int64_t reach, const std::optional<fit>& found)
{
    return found && found->distance <= reach ? found : std::nullopt;
}

std::optional<fit> nearer(const std::optional<fit>& one, const std::optional<fit>& other)
{
    return !other || (one && one->distance <= other->distance) ? one : other;
}

bool matches_the_pace(const packet_run& run, const heard_packet& packet)
{
    const double expected = run.expected_losses(packet);
    const auto skipped = static_cast<double>(run.ahead(packet).distance);
    return std::abs(skipped - expected) < pace_tolerance * expected;
}

} // namespace

packet_account::packet_account(int64_t modulus, int64_t stated_total)
    : d_modulus(modulus),
      d_stated_total(stated_total)
{
}

packet_account::verdict packet_account::add(const heard_packet& packet)
{
    ++d_packets;
    const bool follows_a_pause = d_recent.advance_to(packet);
    d_paused_at = follows_a_pause ? d_packets : d_paused_at;
    if (const auto original_run = d_recent.run_of_original(packet)) {
        return add_copy(packet, *original_run);
    }
    add_new(packet, follows_a_pause);
    return verdict::counted;
}

packet_totals packet_account::totals() const
{
    packet_totals sums = d_closed;
    for (const entry& each : d_entries) {
        add_totals(each, sums);
    }
    return sums;
}

template <class Fit>
std::optional<packet_account::placement> packet_account::best(const heard_packet& packet,
                                                              Fit fit_of)
{
    std::optional<placement> found;
    int64_t least_cost = 0;
    for (entry& each : d_entries) {
        if (const std::optional<fit> own = fit_of(each)) {
            // Of two runs that suit it, the one that was heard more lately is more likely alive.
            const int64_t idle = each.run.may_precede(packet) ? 0 : d_packets - each.heard_at;
            const int64_t cost = own->distance + std::min(idle, usual_gap);
            if (!found || cost <= least_cost) {
                found = {&each, *own};
                least_cost = cost;
            }
        }
    }
    return found;
}

std::optional<packet_account::placement> packet_account::next_of_copies(const heard_packet& packet)
{
    return best(packet, [&](const entry& each) {
        return each.is_copy ? within(usual_gap, each.run.ahead(packet)) : std::nullopt;
    });
}

packet_account::verdict packet_account::add_copy(const heard_packet& packet, int64_t original_run)
{
    const auto original = std::find_if(d_entries.begin(), d_entries.end(),
                                       [&](const entry& each) { return each.id == original_run; });
    // Two senders of the test pattern, or one that has restarted, send equal packets.
    const auto own = best(packet, [&](const entry& each) {
        const bool seems_alive = !each.ended_by && each.heard_at >= d_paused_at;
        return each.is_copy ? std::nullopt
                            : within(seems_alive ? usual_gap : 0, each.run.ahead(packet));
    });
    if (own) {
        // A HackRF that slips gives a transfer early, and again in its own place.
        if (original != d_entries.end() && original->may_be_stray && original->turns == 0) {
            original->is_copy = true;
        }
        extend(*own, packet);
        count(*own->owner, packet);
        return verdict::counted;
    }

    const auto where = next_of_copies(packet);
    if (where) {
        extend(*where, packet);
    }
    entry& copies = where ? *where->owner : open(packet);
    copies.is_copy = true;
    copies.original_density = original != d_entries.end() ? original->run.density() : 1;
    count(copies, packet);
    const bool has_wrapped = original != d_entries.end() && original->run.last() >= d_modulus;
    if (copies.run.first() >= restart_below || copies.turns > 0 || has_wrapped) {
        return verdict::repeat;
    }
    if (sum(copies.intact) + sum(copies.damaged) < packets_of_a_restart) {
        return verdict::repeat_or_restart;
    }
    copies.is_copy = false;
    copies.began_by = origin::restart;
    copies.lost_before = copies.run.first();
    if (original != d_entries.end()) {
        copies.predecessor = original->id;
        original->ended_by = original->ended_by.value_or(origin::restart);
    }
    return verdict::counted;
}

void packet_account::add_new(const heard_packet& packet, bool follows_a_pause)
{
    auto where = best(packet, [&](const entry& each) -> std::optional<fit> {
        if (each.is_copy) {
            return std::nullopt;
        }
        const fit ahead = each.run.ahead(packet);
        const auto behind = follows_a_pause ? std::nullopt : each.run.behind(packet);
        if (each.run.may_precede(packet)) {
            return within(d_modulus / 2, nearer(ahead, behind));
        }
        const bool is_paced = !each.ended_by && matches_the_pace(each.run, packet);
        return is_paced ? ahead : within(usual_gap, nearer(ahead, behind));
    });
    if (!where && !follows_a_pause) {
        // A replay may bring a packet that was lost the first time.
        where = best(packet, [&](const entry& each) {
            const auto gap = within(recent_packets::replay_packets, each.run.behind(packet));
            return !each.is_copy && gap && gap->place > each.run.first() ? gap : std::nullopt;
        });
    }
    const auto copies = follows_a_pause ? std::nullopt : next_of_copies(packet);
    if (copies && !where) {
        // No replay could have brought it, so the run that it continues is none.
        copies->owner->is_copy = false;
        where = copies;
    } else if (copies && where->fit.place < where->owner->run.last()) {
        // Should they prove to be a sender's, the totals are the same whichever run counts it.
        extend(*copies, packet);
    }
    if (where) {
        extend(*where, packet);
        count(*where->owner, packet);
    } else {
        entry& fresh = open(packet);
        find_predecessor(fresh, packet);
        count(fresh, packet);
    }
}

packet_account::entry& packet_account::open(const heard_packet& packet)
{
    if (d_entries.size() == most_runs) {
        const auto least_needed = std::min_element(
            d_entries.begin(), d_entries.end(), [](const entry& a, const entry& b) {
                return std::pair(!a.is_copy, a.heard_at) < std::pair(!b.is_copy, b.heard_at);
            });
        add_totals(*least_needed, d_closed);
        d_entries.erase(least_needed);
    }
    d_entries.push_back({packet_run(d_modulus, packet), d_packets, d_packets, packet.time});
    return d_entries.back();
}

void packet_account::find_predecessor(entry& fresh, const heard_packet& packet)
{
    entry* latest = nullptr;
    for (entry& each : d_entries) {
        const bool is_later = latest == nullptr || each.heard_at > latest->heard_at;
        latest = &each != &fresh && !each.is_copy && is_later ? &each : latest;
    }
    if (latest == nullptr) {
        return;
    }
    // An outage is the shortest jump forward from a run that may still be alive.
    const auto outage = best(packet, [&](const entry& each) -> std::optional<fit> {
        const bool may_be_alive =
            !each.ended_by || (each.ended_by == origin::outage && latest->predecessor == each.id);
        const fit jump = each.run.ahead(packet);
        const bool wraps = jump.distance >= packet.number;
        const bool is_likely =
            !wraps || (jump.distance < packet.number + wrap_reach && jump.distance < d_modulus / 2);
        if (&each == &fresh || each.is_copy || !may_be_alive || !is_likely) {
            return std::nullopt;
        }
        return jump;
    });
    // A sender that restarts must have had the time to send the numbers before this one.
    const double room = (1 + pace_tolerance) * latest->run.expected_losses(packet);
    const bool is_restart =
        packet.number <= usual_gap || static_cast<double>(packet.number) <= room;
    if (outage || is_restart) {
        entry& earlier = outage ? *outage->owner : *latest;
        unlink_successors(earlier, packet);
        fresh.began_by = outage ? origin::outage : origin::restart;
        fresh.lost_before = outage ? outage->fit.distance : packet.number;
        fresh.predecessor = earlier.id;
        earlier.ended_by = fresh.began_by;
    }
}

//! The sender of `earlier` is still there, so what began before this packet was not its doing.
void packet_account::unlink_successors(entry& earlier, const heard_packet& packet)
{
    for (entry& each : d_entries) {
        if (each.predecessor == earlier.id && each.start_time < packet.time) {
            each.may_be_stray = each.began_by == origin::outage;
            each.began_by = origin::new_sender;
            each.predecessor = each.lost_before = 0;
            earlier.ended_by.reset();
        }
    }
}

void packet_account::extend(const placement& where, const heard_packet& packet)
{
    entry& owner = *where.owner;
    if (const int64_t advance = where.fit.place - owner.run.last(); advance > 0 && owner.ended_by) {
        unlink_successors(owner, packet);
        // A packet that is reported late shortens the outage after its run.
        for (entry& each : d_entries) {
            const bool follows = each.predecessor == owner.id && each.began_by == origin::outage;
            each.lost_before -= follows ? advance : 0;
        }
    }
    owner.lost_before -= std::max<int64_t>(owner.run.first() - where.fit.place, 0);
    owner.turns += owner.heard_at + 1 < d_packets ? 1 : 0;
    owner.heard_at = d_packets;
    owner.run.insert(where.fit.place, packet);
}

void packet_account::count(entry& owner, const heard_packet& packet)
{
    ++(packet.intact ? owner.intact : owner.damaged)[packet.number & 1];
    if (!owner.is_copy) {
        d_recent.add(packet, owner.id);
    }
}

void packet_account::add_totals(const entry& each, packet_totals& sums) const
{
    const packet_run& run = each.run;
    const bool is_second_sender = each.turns >= turns_of_a_sender &&
                                  run.density() >= density_of_a_sender * each.original_density;
    if (each.is_copy && !is_second_sender) {
        sums.repeated += sum(each.intact) + sum(each.damaged);
        return;
    }
    count_range(sums.sent, run.first(), run.last() + 1);
    for (const int parity : {0, 1}) {
        sums.intact[parity] += each.intact[parity];
        sums.damaged[parity] += each.damaged[parity];
    }
    const bool has_total = d_stated_total > 0 && !(each.may_be_stray && each.turns == 0);
    if (has_total && each.began_by != origin::outage) {
        count_range(sums.before_first, 0, run.first());
    } else {
        count_range(sums.sent, run.first() - each.lost_before, run.first());
    }
    if (has_total && each.ended_by != origin::outage) {
        count_range(sums.after_last, run.last() + 1, d_stated_total);
    }
}

} // namespace gr::slm
