// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/burst_scheduler.h"

namespace gr::slm {
namespace {

// The synchronizer reads back four symbol periods from a flip; the fifth is for a late trigger.
constexpr int symbols_before_flip = 5;

} // namespace

burst_scheduler::burst_scheduler(const waveform::sptr& wave, int most_rewound)
    : d_fft_len(wave->fft_len()),
      d_symbol_len(wave->symbol_len()),
      d_preamble_len(waveform::preamble_symbols * d_symbol_len),
      d_header_len(wave->header_symbols() * d_symbol_len),
      d_header_reach(d_symbol_len + d_header_len + d_fft_len / 2),
      d_samples(most_rewound + d_header_reach + symbols_before_flip * d_symbol_len),
      d_detector(d_fft_len),
      d_synchronizer(wave),
      d_reader(wave),
      d_counter(d_preamble_len)
{
}

void burst_scheduler::append(const gr_complex* samples,
                             size_t count,
                             const receiver::handler& deliver)
{
    d_samples.append(samples, count);
    d_detector.scan(d_samples, d_triggers);
    for (; !d_triggers.empty(); d_triggers.pop_front()) {
        const int64_t header_end = d_triggers.front().flip + d_header_reach;
        if (header_end > d_samples.end()) {
            break;
        }
        read_payload(header_end, deliver);
        read_header(d_triggers.front());
    }
    read_payload(d_samples.end(), deliver);
}

void burst_scheduler::rewind(int64_t place)
{
    if (d_reader.is_reading()) {
        d_counter.forget_burst();
    }
    d_reader.abandon();
    d_samples.rewind(place);
    d_detector = preamble_detector(d_fft_len, place - 2 * d_fft_len);
    d_triggers.clear();
    d_headers_to = place;
}

reading_progress burst_scheduler::progress() const
{
    const bool is_reading = d_reader.is_reading();
    return {d_delivered_to, d_intact_to,
            is_reading ? std::optional(d_reader.start() + d_symbol_len) : std::nullopt};
}

void burst_scheduler::read_header(const preamble_trigger& trigger)
{
    if (trigger.flip < d_headers_to) {
        return;
    }
    const std::optional<burst_lock> lock = d_synchronizer.lock(d_samples, trigger);
    if (!lock) {
        return;
    }
    const bool was_reading = d_reader.is_reading();
    if (d_reader.read_header(d_samples, trigger.flip + d_header_reach, *lock)) {
        d_counter.count_header(lock->start, was_reading);
        d_headers_to = lock->start + d_preamble_len + d_header_len;
    } else if (!was_reading) {
        // Within a payload it is no burst: data looks like a preamble about once in 10^8 samples.
        d_counter.count_bad_header(lock->start);
    }
}

void burst_scheduler::read_payload(int64_t until, const receiver::handler& deliver)
{
    while (d_reader.is_reading() && d_reader.next_end() <= until) {
        if (const reception* packet = d_reader.read_symbol(d_samples)) {
            d_delivered_to = d_reader.next_end() - d_symbol_len;
            d_intact_to = packet->intact ? d_delivered_to : d_intact_to;
            d_counter.count_payload(*packet);
            deliver(*packet);
        }
    }
}

} // namespace gr::slm
