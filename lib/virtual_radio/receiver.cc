// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/receiver.h"

#include <SoapySDR/Errors.h>

#include <algorithm>
#include <thread>
#include <utility>

namespace gr::slm::virtual_radio {
namespace {

using namespace std::chrono_literals;

constexpr auto poll_interval = 3ms;
// Noise comes in pieces from random places in a table, which is far cheaper than drawing it.
constexpr size_t noise_table_len = 1 << 17;
constexpr size_t noise_piece = 256;
constexpr double narrowest_overlap = 1.0 / 512;
// Above this rate an RTL-SDR drops samples, and says nothing.
constexpr double rtlsdr_most_rate = 2.56e6;
constexpr size_t rtlsdr_dropped = 188;

sample turn(double frequency, double rate)
{
    return sample(std::polar(1.0, 2 * M_PI * frequency / rate));
}

} // namespace

receiver::receiver(const options& chosen, const tuning& tuned)
    : d_options(chosen),
      d_air(chosen.air),
      d_tuning(tuned),
      d_noise(noise_table_len)
{
    std::normal_distribution<float> normal(0, M_SQRT1_2);
    for (sample& value : d_noise) {
        value = {normal(d_random), normal(d_random)};
    }
}

void receiver::tune(const tuning& tuned)
{
    const std::lock_guard lock(d_mutex);
    if (std::exchange(d_tuning, tuned).rate != tuned.rate) {
        restart_time();
    }
}

void receiver::set_active(bool active)
{
    const std::lock_guard lock(d_mutex);
    d_active = active;
    if (active) {
        d_air.listen();
        d_announced.reset();
        d_heard_until = clock::now();
        restart_time();
    }
}

int receiver::read(sample* samples, size_t count, clock::duration timeout)
{
    const auto deadline = clock::now() + timeout;
    std::unique_lock lock(d_mutex);
    const auto transfer_time = duration(d_options.radio.transfer / d_tuning.rate);
    const bool holds_transfer = d_delivered < d_transfer.size();
    // SoapyHackRF misplaces a transfer that arrives while the reader is part-way through another.
    d_transfer_is_lost |= d_options.radio.is_hackrf() && holds_transfer && keeps_time() &&
                          clock::now() - d_last_read > transfer_time;
    while (!d_active || d_delivered == d_transfer.size()) {
        if (d_active && d_analog.size() >= d_options.radio.transfer) {
            digitise();
            if (std::exchange(d_transfer_is_lost, false)) {
                d_transfer.clear();
                continue;
            }
            if (!overflow_is_due()) {
                break;
            }
            d_transfer.clear();
            ++d_counters.overflows;
            return SOAPY_SDR_OVERFLOW;
        }
        const bool listens = d_active && !d_announced;
        const auto outcome = listens ? d_air.receive(d_emission) : air::outcome::nothing;
        if (outcome == air::outcome::overrun || (outcome == air::outcome::heard && is_stale())) {
            d_air.listen();
            restart_time();
            ++d_counters.overflows;
            return SOAPY_SDR_OVERFLOW;
        }
        if (outcome == air::outcome::heard) {
            hear();
        } else if (!d_active || !(d_announced ? await_burst(*d_announced) : hear_silence())) {
            if (clock::now() >= deadline) {
                return SOAPY_SDR_TIMEOUT;
            }
            lock.unlock();
            std::this_thread::sleep_for(poll_interval);
            lock.lock();
        }
    }
    count = std::min(count, d_transfer.size() - d_delivered);
    std::copy_n(&d_transfer[d_delivered], count, samples);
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

bool receiver::keeps_time() const
{
    return d_in_burst && d_emission.ends != clock::time_point::max();
}

//! Whether the driver's queue would have run over while this emission waited.
bool receiver::is_stale() const
{
    return d_emission.ends < clock::now() - duration(d_options.radio.rx_queue / d_tuning.rate);
}

void receiver::hear()
{
    if (d_emission.announces != 0) {
        d_announced = d_emission.ends;
        d_in_burst = false;
        return;
    }
    follow_transmitter();
    d_in_burst = d_emission.last == 0 && d_resampler;
    if (!d_resampler) {
        return;
    }
    d_heard_until = clock::now();
    sample* samples = d_emission.samples.data();
    d_to_overlap.rotateN(samples, samples, d_emission.count);
    const size_t before = d_analog.size();
    d_resampler->process(samples, d_emission.count, d_analog);
    sample* added = d_analog.data() + before;
    d_to_baseband.rotateN(added, added, d_analog.size() - before);
}

//! Only what lies inside the sample rates of both radios, and this one's filter, gets through.
void receiver::follow_transmitter()
{
    const std::array path{d_emission.rate,    d_emission.frequency, d_tuning.rate,
                          d_tuning.frequency, d_tuning.oscillator,  d_tuning.bandwidth};
    if (path == d_path) {
        return;
    }
    d_path = path;
    const double apart = d_tuning.frequency - d_emission.frequency;
    const double sent = d_emission.rate / 2;
    const double filter = d_tuning.oscillator - d_emission.frequency;
    const double low =
        std::max({-sent, apart - d_tuning.rate / 2, filter - d_tuning.bandwidth / 2});
    const double high =
        std::min({sent, apart + d_tuning.rate / 2, filter + d_tuning.bandwidth / 2});
    const double band = (high - low) / d_emission.rate;
    if (d_emission.rate >= 1e3 && band >= narrowest_overlap) {
        d_resampler.emplace(d_emission.rate / d_tuning.rate, band, filter_span);
        d_to_overlap.set_phase_incr(turn(-(low + high) / 2, d_emission.rate));
        d_to_baseband.set_phase_incr(turn((low + high) / 2 - apart, d_tuning.rate));
    } else {
        d_resampler.reset();
    }
}

//! Between bursts the wall clock sets the pace; within one, the transmitter does.
bool receiver::hear_silence()
{
    const auto now = clock::now();
    if (now - d_heard_until < poll_interval || (d_in_burst && d_air.has_transmitter())) {
        return false;
    }
    double count = std::min(seconds_in(now - d_heard_until), 0.1) * d_tuning.rate;
    if (d_options.radio.is_usrp()) {
        // Its samples have times, and must not get ahead of a timed burst.
        count = std::min(count, samples_until(now));
    }
    add_silence(count);
    d_heard_until = now;
    return true;
}

//! Fills the time before an announced burst, so that it begins on its own sample.
bool receiver::await_burst(clock::time_point begins)
{
    const auto now = clock::now();
    const bool is_due = now >= begins;
    const double missing = std::round(samples_until(std::min(now, begins)));
    if (is_due && missing < 1) {
        d_announced.reset();
        d_in_burst = true;
        d_path = {}; // a fresh resampler has no delay
    } else if (!is_due && !d_air.has_transmitter()) {
        d_announced.reset();
    } else if (!is_due && missing < d_options.radio.transfer) {
        return false;
    }
    add_silence(std::min(missing, 0.1 * d_tuning.rate));
    return true;
}

void receiver::add_silence(double count)
{
    d_analog.resize(d_analog.size() + static_cast<size_t>(std::max(count, 0.0)));
}

//! How many samples are still to be heard before that time.
double receiver::samples_until(clock::time_point when) const
{
    return seconds_in(when - d_origin) * d_tuning.rate - (d_digitised + d_analog.size());
}

void receiver::restart_time()
{
    d_origin = clock::now() - duration(d_analog.size() / d_tuning.rate);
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

//! Unequal I and Q paths mirror the signal about the oscillator. The transfer serves as scratch.
void receiver::add_image()
{
    const double shift = 2 * (d_tuning.oscillator - d_tuning.frequency);
    if (!d_options.image_db || std::abs(shift) >= d_tuning.rate) {
        return;
    }
    const float level = amplitude(*d_options.image_db);
    d_transfer.resize(d_options.radio.transfer);
    std::transform(d_analog.begin(), d_analog.begin() + d_transfer.size(), d_transfer.begin(),
                   [&](sample value) { return level * std::conj(value); });
    d_mirror.set_phase_incr(turn(shift, d_tuning.rate));
    d_mirror.rotateN(d_transfer.data(), d_transfer.data(), d_transfer.size());
    std::transform(d_transfer.begin(), d_transfer.end(), d_analog.begin(), d_analog.begin(),
                   std::plus<>());
}

void receiver::digitise()
{
    add_image();
    const model& radio = d_options.radio;
    const double gain_db = d_tuning.gain_db - radio.usual_rx_gain_db;
    const float signal_gain = amplitude(gain_db - d_options.loss_db);
    const float noise_gain =
        amplitude(gain_db + d_options.noise_db) * std::sqrt(d_tuning.rate / 1e6);

    const double dc_frequency = d_tuning.oscillator - d_tuning.frequency;
    d_transfer.assign(radio.transfer, std::abs(dc_frequency) < d_tuning.rate / 2 ? radio.dc : 0);
    if (dc_frequency != 0) {
        d_dc.set_phase_incr(turn(dc_frequency, d_tuning.rate));
        d_dc.rotateN(d_transfer.data(), d_transfer.data(), radio.transfer);
    }
    const float scale = radio.full_scale;
    for (size_t start = 0; start < radio.transfer; start += noise_piece) {
        const auto* signal = reinterpret_cast<const float*>(&d_analog[start]);
        const auto* noise =
            reinterpret_cast<const float*>(&d_noise[d_random() % (noise_table_len - noise_piece)]);
        auto* values = reinterpret_cast<float*>(&d_transfer[start]);
        for (size_t n = 0; n < 2 * noise_piece; ++n) {
            const float level = values[n] + signal_gain * signal[n] + noise_gain * noise[n];
            const float held = std::max(-1.0F, std::min(1.0F, level)) * scale;
            values[n] = static_cast<int>(held + std::copysign(0.5F, held)) / scale;
        }
    }
    const bool drops = radio.is_rtlsdr() && d_tuning.rate > rtlsdr_most_rate;
    const size_t used = std::min(d_analog.size(), radio.transfer + (drops ? rtlsdr_dropped : 0));
    d_analog.erase(d_analog.begin(), d_analog.begin() + used);
    d_transfer_time = d_origin + duration(d_digitised / d_tuning.rate);
    d_digitised += used;
    d_delivered = 0;
}

} // namespace gr::slm::virtual_radio
