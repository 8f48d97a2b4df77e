// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/count/packet_run.h"

#include <algorithm>
#include <string_view>

namespace gr::slm {
namespace {

// More than the packets that a replay can reach back over, even if every second one was lost.
constexpr size_t most_gaps = 4096;

int64_t wrapped(int64_t value, int64_t modulus)
{
    return (value % modulus + modulus) % modulus;
}

} // namespace

heard_packet heard_packet::of(const reception& packet)
{
    const std::string_view bytes(reinterpret_cast<const char*>(packet.data.data()),
                                 packet.data.size());
    const auto signature = static_cast<uint32_t>(std::hash<std::string_view>{}(bytes));
    return {packet.sequence, packet.start, signature, packet.intact};
}

void count_range(count_by_parity& count, int64_t first, int64_t end)
{
    const int64_t all = std::max<int64_t>(end - first, 0);
    count[first & 1] += (all + 1) / 2;
    count[~first & 1] += all / 2;
}

packet_run::packet_run(int64_t modulus, const heard_packet& first)
    : d_modulus(modulus),
      d_first(first.number),
      d_last(first.number),
      d_origin(first),
      d_last_time(first.time)
{
}

double packet_run::density() const
{
    return static_cast<double>(d_heard) / static_cast<double>(d_last - d_first + 1);
}

packet_run::fit packet_run::ahead(const heard_packet& packet) const
{
    const int64_t skipped = wrapped(packet.number - d_last - 1, d_modulus);
    return {d_last + 1 + skipped, skipped};
}

std::optional<packet_run::fit> packet_run::behind(const heard_packet& packet) const
{
    const int64_t place = d_last - wrapped(d_last - packet.number, d_modulus);
    const bool is_late = may_precede(packet);
    if (place < d_first) {
        return fit{place, is_late ? d_first - place - 1 : d_last - place};
    }
    if (gap_at(place) != d_gaps.end() || (is_late && d_forgotten_to && place < *d_forgotten_to)) {
        return fit{place, is_late ? 0 : d_last - place};
    }
    return std::nullopt;
}

bool packet_run::may_precede(const heard_packet& packet) const
{
    return !packet.time || !d_last_time || *packet.time < *d_last_time;
}

double packet_run::expected_losses(const heard_packet& packet) const
{
    if (!packet.time || !d_last_time || !d_origin.time || *d_last_time <= *d_origin.time) {
        return 0;
    }
    const double packets_a_sample = static_cast<double>(d_last - d_origin.number) /
                                    static_cast<double>(*d_last_time - *d_origin.time);
    return packets_a_sample * static_cast<double>(*packet.time - *d_last_time) - 1;
}

void packet_run::insert(int64_t place, const heard_packet& packet)
{
    if (place > d_last) {
        open_gap(d_last + 1, place);
        d_last = place;
        d_last_time = packet.time;
    } else if (place < d_first) {
        open_gap(place + 1, d_first);
        d_first = place;
    } else if (const auto found = gap_at(place); found != d_gaps.end()) {
        const auto [first, end] = *found;
        d_gaps.erase(found);
        open_gap(first, place);
        open_gap(place + 1, end);
    }
    ++d_heard;
    while (d_gaps.size() > most_gaps) {
        d_forgotten_to = std::max(d_gaps.begin()->second, d_forgotten_to.value_or(d_first));
        d_gaps.erase(d_gaps.begin());
    }
}

packet_run::gap_map::const_iterator packet_run::gap_at(int64_t place) const
{
    const auto after = d_gaps.upper_bound(place);
    const bool is_inside = after != d_gaps.begin() && place < std::prev(after)->second;
    return is_inside ? std::prev(after) : d_gaps.end();
}

void packet_run::open_gap(int64_t first, int64_t end)
{
    if (first < end) {
        d_gaps.emplace(first, end);
    }
}

} // namespace gr::slm
