// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/transmitter.h"

#include <SoapySDR/Errors.h>

#include <algorithm>
#include <utility>

namespace gr::slm::virtual_radio {
namespace {

using namespace std::chrono_literals;

// A USRP loses the start of a burst while it switches on, and the end inside its filters.
constexpr double switch_on_seconds = 20e-6;
constexpr size_t filter_samples = 32;

} // namespace

transmitter::transmitter(const options& chosen, air& medium, const tuning& tuned)
    : d_options(chosen),
      d_air(medium),
      d_tuning(tuned)
{
    d_air.claim_transmitter();
    d_player = std::thread([this] { play(); });
}

transmitter::~transmitter()
{
    close();
}

void transmitter::tune(const tuning& tuned)
{
    const guard lock(d_mutex);
    d_tuning = tuned;
}

int transmitter::write(const sample* samples,
                       size_t count,
                       bool ends_burst,
                       clock::duration timeout,
                       std::optional<clock::time_point> begins)
{
    const model& radio = d_options.radio;
    guard lock(d_mutex);
    if (!d_room.wait_for(lock, timeout, [&] { return d_queued < radio.tx_queue; })) {
        return SOAPY_SDR_TIMEOUT;
    }
    const size_t taken = std::min(count, radio.transfer - d_filling.size());
    convert(samples, taken);
    if (!radio.is_usrp()) {
        // The end of a burst means nothing to the other drivers: only a full transfer leaves.
        if (d_filling.size() == radio.transfer) {
            submit(false);
        }
        return static_cast<int>(taken);
    }
    const auto switching = static_cast<size_t>(switch_on_seconds * d_tuning.rate);
    mute(d_filling.data(), std::min(taken, switching - std::min(switching, d_burst_samples)));
    const bool is_timed = begins && d_burst_samples == 0;
    d_burst_samples += taken;
    const bool last = ends_burst && taken == count;
    const size_t stuck = last ? std::min(taken, filter_samples) : 0;
    mute(d_filling.data() + taken - stuck, stuck);
    submit(last);
    if (is_timed) {
        d_queue.back().begins = begins;
        d_queue.back().came_late = *begins < clock::now();
    }
    return static_cast<int>(taken);
}

void transmitter::deactivate()
{
    const guard lock(d_mutex);
    if (!d_options.radio.is_usrp()) {
        drop_queue();
    }
    if (!d_options.radio.is_usrp() || d_burst_samples > 0) {
        submit(true);
    }
}

void transmitter::close()
{
    {
        const guard lock(d_mutex);
        drop_queue();
        d_closed = true;
        d_work.notify_all();
    }
    if (d_player.joinable()) {
        d_player.join();
    }
}

int transmitter::wait_for_fault(clock::duration timeout)
{
    guard lock(d_mutex);
    d_fault.wait_for(lock, timeout,
                     [&] { return d_late_untold > 0 || d_counters.underruns > d_underruns_told; });
    if (d_late_untold > 0) {
        --d_late_untold;
        return SOAPY_SDR_TIME_ERROR;
    }
    const bool ran_dry =
        std::exchange(d_underruns_told, d_counters.underruns) < d_counters.underruns;
    return ran_dry ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
}

void transmitter::log_bursts(std::function<void(const burst_record&)> log)
{
    const guard lock(d_mutex);
    d_log = std::move(log);
}

transmitter::counters transmitter::count()
{
    const guard lock(d_mutex);
    return d_counters;
}

//! Truncates and wraps, as a cast to the converter's integers does.
void transmitter::convert(const sample* samples, size_t count)
{
    d_filling.resize(d_filling.size() + count);
    const auto* values = reinterpret_cast<const float*>(samples);
    auto* codes = reinterpret_cast<float*>(d_filling.data() + d_filling.size() - count);
    const float scale = d_options.radio.full_scale;
    const int half = static_cast<int>(scale) + 1;
    unsigned wrapped = 0;
    for (size_t n = 0; n < 2 * count; ++n) {
        const int code = static_cast<int>((std::abs(values[n]) < 1e3F ? values[n] : 1e3F) * scale);
        const int kept = ((code + half) & (2 * half - 1)) - half;
        wrapped += kept != code;
        codes[n] = kept / scale;
    }
    d_counters.wrapped += wrapped;
}

void transmitter::mute(sample* samples, size_t count)
{
    d_counters.cut += count - std::count(samples, samples + count, sample());
    std::fill_n(samples, count, sample());
}

void transmitter::submit(bool last)
{
    d_queued += d_filling.size();
    d_queue.push_back({std::exchange(d_filling, std::move(d_spare)), last});
    d_filling.clear();
    d_filling.reserve(d_options.radio.transfer);
    if (last) {
        d_burst_samples = 0;
    }
    if (d_queue.size() == 1) {
        d_work.notify_all();
    }
}

void transmitter::drop_queue()
{
    for (transfer& waiting : d_queue) {
        mute(waiting.samples.data(), waiting.samples.size());
    }
    mute(d_filling.data(), d_filling.size());
    d_queue.clear();
    d_filling.clear();
    d_queued = 0;
}

void transmitter::play()
{
    guard lock(d_mutex);
    while (!d_closed) {
        transfer next = next_transfer(lock);
        if (!d_burst && !next.samples.empty()) {
            begin_burst(next, lock);
        }
        const bool is_dropped = d_burst && d_burst->is_late;
        record(next);
        if (is_dropped) {
            mute(next.samples.data(), next.samples.size());
            continue;
        }
        d_counters.bursts += next.last && (d_keyed || !next.samples.empty());
        d_keyed = !next.last;
        radiate(next, lock);
        d_spare = std::move(next.samples);
        d_burst_ended = d_due;
        // Sleeping for each small transfer would cost more than the signal does.
        const bool next_is_timed = !d_queue.empty() && d_queue.front().begins;
        if (!next_is_timed && d_due > clock::now() + 4ms) {
            d_work.wait_until(lock, d_due, [&] { return d_closed; });
        }
    }
    d_air.send({});
}

transmitter::transfer transmitter::next_transfer(guard& lock)
{
    const auto has_work = [&] { return d_closed || !d_queue.empty(); };
    d_follows = has_work();
    if (d_keyed && !d_options.lockstep) {
        if (!d_work.wait_until(lock, d_due, has_work)) {
            d_counters.underruns += !std::exchange(d_starved, true);
            d_fault.notify_all();
            return {std::vector<sample>(d_options.radio.transfer), false};
        }
    } else if (!d_keyed || !has_work()) {
        d_work.wait(lock, has_work);
        d_due = std::max(d_due, clock::now());
    }
    if (d_closed) {
        return {};
    }
    d_starved = false;
    transfer next = std::move(d_queue.front());
    d_queue.pop_front();
    d_queued -= next.samples.size();
    d_room.notify_all();
    return next;
}

void transmitter::begin_burst(const transfer& first, guard& lock)
{
    burst_record burst{first.begins.value_or(d_due), first.begins.has_value()};
    // A burst that follows another without a gap may round to a little before its end.
    const bool overlaps = burst.begins + duration(0.5 / d_tuning.rate) < d_burst_ended;
    burst.is_late = burst.is_timed && (first.came_late || overlaps);
    if (burst.is_late) {
        ++d_late_untold;
        d_fault.notify_all();
    } else if (burst.is_timed) {
        d_air.send(
            {d_front_end.rate(d_tuning), d_tuning.frequency, burst.begins, emission::never, 0, 0});
        d_follows = false;
        d_due = burst.begins;
        d_work.wait_until(lock, d_due, [&] { return d_closed; });
    }
    burst.first = d_tuning;
    d_burst = burst;
}

void transmitter::record(const transfer& next)
{
    if (!d_burst) {
        return;
    }
    if (d_burst->leading_zeros == d_burst->samples) {
        const auto is_signal = [](sample value) { return value != sample(); };
        d_burst->leading_zeros +=
            std::find_if(next.samples.begin(), next.samples.end(), is_signal) -
            next.samples.begin();
    }
    d_burst->samples += next.samples.size();
    d_burst->last = d_tuning;
    if (next.last) {
        if (d_log) {
            d_log(*d_burst);
        }
        d_burst.reset();
    }
}

void transmitter::radiate(const transfer& next, guard& lock)
{
    const tuning tuned = d_tuning;
    emission piece{d_front_end.rate(tuned), tuned.frequency};
    lock.unlock();
    const auto& output =
        d_front_end.process(next.samples.data(), next.samples.size(), tuned, next.last);
    lock.lock();
    // In lockstep, the time that it waits for a receiver must not become a silence.
    const bool has_time = !d_options.lockstep || !d_follows;
    const auto begins = d_due;
    size_t done = 0;
    do {
        while (d_options.lockstep && d_air.is_full() && !d_closed) {
            d_work.wait_for(lock, 5ms);
            d_due = std::max(d_due, clock::now());
        }
        if (d_closed && !next.samples.empty()) {
            break;
        }
        lock.unlock();
        piece.count = std::min(emission::capacity, output.size() - done);
        piece.last = next.last && done + piece.count == output.size();
        piece.begins = has_time ? begins + duration(done / piece.rate) : emission::at_once;
        if (!d_options.lockstep) {
            piece.waits_from =
                std::max(begins + duration(output.size() / piece.rate), clock::now());
        }
        d_air.send(piece, output.data() + done);
        done += piece.count;
        lock.lock();
    } while (done < output.size());
    d_counters.samples += next.samples.size() * done / std::max<size_t>(output.size(), 1);
    d_due += duration(next.samples.size() / tuned.rate);
}

} // namespace gr::slm::virtual_radio
