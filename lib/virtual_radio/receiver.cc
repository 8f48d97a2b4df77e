// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/receiver.h"

#include <SoapySDR/Errors.h>
#include <SoapySDR/Logger.hpp>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <functional>
#include <thread>
#include <utility>

namespace gr::slm::virtual_radio {
namespace {

using namespace std::chrono_literals;

constexpr auto poll_interval = 3ms;
constexpr auto changes_interval = 20ms;
// However short its queue, a receiver makes up for this much silence that it has missed.
constexpr clock::duration least_backlog = 100ms;
// Above this rate an RTL-SDR drops samples, and says nothing.
constexpr double rtlsdr_most_rate = 2.56e6;
constexpr size_t rtlsdr_dropped = 188;

} // namespace

receiver::receiver(const options& chosen, const tuning& tuned)
    : d_options(chosen),
      d_air(chosen.air),
      d_tuning(tuned),
      d_channel(chosen.channel)
{
    for (size_t ring = 0; ring < air::most_transmitters; ++ring) {
        d_paths.emplace_back(d_air, ring);
    }
}

void receiver::tune(const tuning& tuned)
{
    const std::lock_guard lock(d_mutex);
    if (std::exchange(d_tuning, tuned).rate != tuned.rate) {
        d_origin = clock::now();
        d_digitised = 0;
    }
}

void receiver::set_active(bool active)
{
    const std::lock_guard lock(d_mutex);
    d_active = active;
    if (active) {
        restart();
    }
}

int receiver::read(sample* samples, size_t count, clock::duration timeout)
{
    const auto deadline = clock::now() + timeout;
    std::unique_lock lock(d_mutex);
    const auto transfer_time = duration(d_options.radio.transfer / d_tuning.rate);
    const bool holds_transfer = d_delivered < d_transfer.size();
    // SoapyHackRF misplaces a transfer that arrives while the reader is part-way through another.
    d_transfer_is_lost |=
        d_options.radio.is_hackrf() && holds_transfer &&
        clock::now() - d_last_read > transfer_time &&
        std::any_of(d_paths.begin(), d_paths.end(), std::mem_fn(&path::is_in_real_time_burst));
    while (!d_active || d_delivered == d_transfer.size()) {
        const auto outcome = d_active ? listen() : path::outcome::waiting;
        if (outcome == path::outcome::waiting) {
            if (clock::now() >= deadline) {
                return SOAPY_SDR_TIMEOUT;
            }
            lock.unlock();
            std::this_thread::sleep_for(poll_interval);
            lock.lock();
            continue;
        }
        if (outcome == path::outcome::overflow) {
            restart();
        } else {
            digitise();
            if (std::exchange(d_transfer_is_lost, false)) {
                d_delivered = d_transfer.size();
                continue;
            }
            if (!overflow_is_due()) {
                break;
            }
            d_delivered = d_transfer.size();
        }
        ++d_counters.overflows;
        return SOAPY_SDR_OVERFLOW;
    }
    count = std::min(count, d_transfer.size() - d_delivered);
    copy_samples(&d_transfer[d_delivered], count, samples);
    d_read_time = d_transfer_time + duration(d_delivered / d_tuning.rate);
    d_delivered += count;
    d_counters.samples += count;
    d_last_read = clock::now();
    return static_cast<int>(count);
}

clock::time_point receiver::time_of_read()
{
    const std::lock_guard lock(d_mutex);
    return d_read_time;
}

receiver::counters receiver::count()
{
    const std::lock_guard lock(d_mutex);
    return d_counters;
}

//! Gathers the next transfer's samples from every transmitter.
path::outcome receiver::listen()
{
    follow_changes();
    const auto now = clock::now();
    // Its own sleep between two looks at the air must not count against the host.
    const auto queue = duration(d_options.radio.rx_queue / d_tuning.rate) + 2 * poll_interval;
    const size_t count = samples_per_transfer();
    if (std::none_of(d_paths.begin(), d_paths.end(), std::mem_fn(&path::is_active))) {
        // Silence that the queue could not have kept is passed over, and counts as no overflow.
        d_origin += std::max(now - std::max(queue, least_backlog) - time_of(count), {});
    }
    const path::request wanted{d_tuning, time_of(0), count, now - queue, d_channel.drop};
    auto outcome = now < time_of(count) ? path::outcome::waiting : path::outcome::complete;
    for (path& each : d_paths) {
        outcome = std::max(outcome, each.add_to(d_sum, wanted));
    }
    return outcome;
}

//! A file that is missing or empty, as while it is rewritten, changes nothing.
void receiver::follow_changes()
{
    if (d_options.changes.empty() || clock::now() - d_changes_read < changes_interval) {
        return;
    }
    d_changes_read = clock::now();
    if (std::error_code ignored; !std::filesystem::is_regular_file(d_options.changes, ignored)) {
        return;
    }
    std::string text(1024, '\0');
    text.resize(std::ifstream(d_options.changes).read(text.data(), text.size()).gcount());
    try {
        if (std::exchange(d_changes, text) != text) {
            d_channel = d_channel.with_text(text);
        }
    } catch (const std::invalid_argument& fault) {
        SoapySDR::log(SOAPY_SDR_ERROR,
                      fault.what() + (" (in " + d_options.changes + ", which changed nothing)"));
    }
}

void receiver::restart()
{
    d_air.listen();
    std::for_each(d_paths.begin(), d_paths.end(), std::mem_fn(&path::restart));
    d_sum.clear();
    d_origin = clock::now();
    d_digitised = 0;
}

bool receiver::overflow_is_due()
{
    d_since_overflow += d_options.radio.transfer;
    const double interval = d_options.overflow_seconds * d_tuning.rate;
    // gr-soapy and gr-uhd retry without end, so some transfers must get through.
    if (interval == 0 || d_since_overflow < std::max(interval, 2.0 * d_options.radio.transfer)) {
        return false;
    }
    d_since_overflow = 0;
    return true;
}

void receiver::digitise()
{
    const size_t used = samples_per_transfer();
    d_sum.resize(std::max(d_sum.size(), used));
    d_front_end.process(d_sum.data(), d_tuning, d_channel, d_transfer);
    d_sum.erase(d_sum.begin(), d_sum.begin() + used);
    for (path& each : d_paths) {
        each.advance(used);
    }
    d_transfer_time = time_of(0);
    d_digitised += used;
    d_delivered = 0;
}

//! With those that are dropped.
size_t receiver::samples_per_transfer() const
{
    const bool drops = d_options.radio.is_rtlsdr() && d_tuning.rate > rtlsdr_most_rate;
    return d_options.radio.transfer + (drops ? rtlsdr_dropped : 0);
}

//! Of a sample in the sum.
clock::time_point receiver::time_of(size_t position) const
{
    return d_origin + duration((d_digitised + position) / d_tuning.rate);
}

} // namespace gr::slm::virtual_radio
