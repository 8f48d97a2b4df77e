// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/path.h"

#include <algorithm>

namespace gr::slm::virtual_radio {
namespace {

constexpr double narrowest_overlap = 1.0 / 512;

//! The place in the sum of the sample at that time, or 0 if it has passed.
ptrdiff_t position_at(clock::time_point when, const path::request& wanted)
{
    return when <= wanted.begins
               ? 0
               : std::llround(seconds_in(when - wanted.begins) * wanted.tuned.rate);
}

} // namespace

// Each ring has its own seed, so that the two directions of a link lose different bursts.
path::path(air& medium, size_t ring) : d_air(medium), d_ring(ring), d_random(ring) {}

path::outcome path::add_to(std::vector<sample>& sum, const request& wanted)
{
    const auto end = static_cast<ptrdiff_t>(wanted.count);
    emission next;
    for (auto found = d_air.peek(d_ring, next); found != air::outcome::nothing;
         found = d_air.peek(d_ring, next)) {
        if (!is_heard(next, wanted)) {
            d_in_burst = false;
            d_announced.reset();
            pass(next);
            continue;
        }
        if (found == air::outcome::overrun || next.waits_from < wanted.oldest) {
            return outcome::overflow;
        }
        if (next.count == 0) {
            d_in_burst &= next.last == 0;
            d_announced = d_in_burst || next.last != 0 ? std::nullopt : std::optional(next.begins);
            pass(next);
            continue;
        }
        const auto start = std::max(d_position, d_in_burst ? 0 : position_at(next.begins, wanted));
        if (start >= end) {
            return outcome::complete;
        }
        if (start != d_position) {
            d_position = start;
            d_resampler = d_empty_resampler;
        }
        if (!mix(next, sum)) {
            return outcome::overflow;
        }
    }
    const bool is_due =
        d_in_burst ? d_position < end : d_announced && position_at(*d_announced, wanted) < end;
    if (is_due && !d_air.has_transmitter(d_ring)) {
        // Its process has died, or has just sent the end; the next call tells which.
        if (d_air.peek(d_ring, next) == air::outcome::nothing) {
            d_in_burst = false;
            d_announced.reset();
        }
    }
    return is_due ? outcome::waiting : outcome::complete;
}

void path::advance(size_t count)
{
    d_position = std::max<ptrdiff_t>(d_position - static_cast<ptrdiff_t>(count), -1);
}

void path::restart()
{
    d_is_dropped.reset();
    d_announced.reset();
    d_in_burst = false;
    d_position = -1;
}

bool path::is_heard(const emission& next, const request& wanted)
{
    if (next.rate == 0) {
        return false;
    }
    tune(next, wanted.tuned);
    if (d_resampler && !d_is_dropped) {
        d_is_dropped = std::bernoulli_distribution(wanted.drop)(d_random);
    }
    return d_resampler && d_is_dropped == false;
}

//! Only what lies inside the sample rates of both radios, and the receiver's filter, gets through.
void path::tune(const emission& next, const tuning& tuned)
{
    const std::array settings{next.rate,       next.frequency,   tuned.rate,
                              tuned.frequency, tuned.oscillator, tuned.bandwidth};
    if (settings == d_settings) {
        return;
    }
    d_settings = settings;
    const double apart = tuned.frequency - next.frequency;
    const double filter = tuned.oscillator - next.frequency;
    const double low =
        std::max({-next.rate / 2, apart - tuned.rate / 2, filter - tuned.bandwidth / 2});
    const double high =
        std::min({next.rate / 2, apart + tuned.rate / 2, filter + tuned.bandwidth / 2});
    const double band = (high - low) / next.rate;
    if (next.rate >= 1e3 && band >= narrowest_overlap) {
        d_resampler = d_empty_resampler = resampler(next.rate / tuned.rate, band, filter_span);
        d_to_overlap.set_phase_incr(turn(-(low + high) / 2, next.rate));
        d_to_baseband.set_phase_incr(turn((low + high) / 2 - apart, tuned.rate));
    } else {
        d_resampler.reset();
    }
}

void path::pass(const emission& next)
{
    d_air.take(d_ring);
    if (next.last != 0) {
        d_is_dropped.reset();
    }
}

//! False if the transmitter has written over the emission.
bool path::mix(const emission& next, std::vector<sample>& sum)
{
    d_sent.resize(emission::capacity);
    if (!d_resampler || !d_air.take(d_ring, d_sent.data(), next.count)) {
        return false;
    }
    d_announced.reset();
    d_in_burst = next.last == 0;
    d_keeps_time = next.waits_from != emission::never;
    if (!d_in_burst) {
        d_is_dropped.reset();
    }
    d_to_overlap.rotateN(d_sent.data(), d_sent.data(), next.count);
    d_heard.clear();
    d_resampler->process(d_sent.data(), next.count, d_heard);
    d_to_baseband.rotateN(d_heard.data(), d_heard.data(), d_heard.size());
    sum.resize(std::max(sum.size(), d_position + d_heard.size()));
    const auto place = sum.begin() + d_position;
    std::transform(d_heard.begin(), d_heard.end(), place, place, std::plus<>());
    d_position += static_cast<ptrdiff_t>(d_heard.size());
    return true;
}

} // namespace gr::slm::virtual_radio
