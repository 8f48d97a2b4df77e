// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/interference/interference_remover.h"

#include <utility>

namespace gr::slm {
namespace {

// In a long silence only every third block is searched, so a rewind must cover four.
constexpr int rewound_blocks = 4;
// Most interference also passes for a tone. For the rest, only one search in so many measures the
// spectrum, as each would slow the receiver on noise by a quarter.
constexpr int measured_searches = 6;
// A notch is designed from 7 overlapping windows, which is 2 ms at 2 MS/s.
constexpr int measured_samples = 4 * interference_meter::bins;
// While packets are intact, a notch outlasts its interference by 2 s at 2 MS/s, as a pager or a
// voice soon returns. In that time the interference is sought 4 times.
constexpr int64_t notch_hold = 1 << 22;
constexpr int64_t notch_review = notch_hold / 4;

} // namespace

interference_remover::interference_remover(const waveform& wave)
    : d_finder(wave.fft_len()),
      d_canceller(wave.fft_len()),
      d_meter(wave),
      d_reach(rewound_blocks * d_finder.block_len()),
      d_raw(d_reach)
{
}

const gr_complex*
interference_remover::clean(const gr_complex* samples, size_t count, int64_t place)
{
    if (place >= d_cleans_until) {
        return samples;
    }
    d_raw.append(samples, count);
    d_cleaned.resize(count);
    const gr_complex* raw = d_raw.at(d_raw.end() - count);
    if (d_notch.is_active()) {
        d_notch.apply(raw, count, d_cleaned.data());
    } else {
        d_canceller.clean(raw, count, d_cleaned.data());
    }
    return d_cleaned.data();
}

std::vector<gr_complex> interference_remover::examine(const sample_history& cleaned,
                                                      const reading_progress& progress)
{
    const int64_t end = cleaned.end();
    if (d_canceller.is_active() || d_notch.is_active()) {
        d_cleans_until = end + d_reach;
    }
    const bool is_due = is_worth_a_search(end, progress);
    const bool looks_again = std::exchange(d_must_look_again, false);
    if (d_notch.is_active()) {
        const bool reviews = is_due || looks_again || end % notch_review < block_len();
        return (reviews ? update_notch(cleaned, progress) : std::nullopt)
            .value_or(std::vector<gr_complex>());
    }
    const bool has_tone = is_due && d_finder.has_tone(cleaned.at(end - block_len()));
    const bool measures =
        looks_again || has_tone || (is_due && d_searches++ % measured_searches == 0);
    const int window = interference_meter::bins;
    if (measures && d_meter.measure(cleaned.at(end - window), window)) {
        if (!looks_again) {
            d_must_look_again = true;
        } else if (auto again = update_notch(cleaned, progress)) {
            return *again;
        }
    }
    return has_tone ? fit_tones(cleaned, progress) : std::vector<gr_complex>();
}

//! The search is spared while packets are intact, and in a long silence it is rare.
bool interference_remover::is_worth_a_search(int64_t end, const reading_progress& progress) const
{
    const int64_t blocks = (end - progress.intact_to) / block_len();
    const bool is_going_well =
        blocks == 0 || (progress.open_burst && progress.intact_to == progress.delivered_to);
    return !is_going_well && (blocks <= 2 || blocks % (rewound_blocks - 1) == 0);
}

std::vector<gr_complex> interference_remover::fit_tones(const sample_history& cleaned,
                                                        const reading_progress& progress)
{
    const int64_t end = cleaned.end();
    const int block = block_len();
    const auto at = [&](int64_t place) { return latest_raw(cleaned) + d_reach - (end - place); };

    // The tones are fitted to the block at `fitted`, and the samples are read again from `from`.
    int64_t from = std::max({end - d_reach, progress.delivered_to, int64_t{0}});
    int64_t fitted = std::min(from, end - block);
    float noise = 0;
    std::vector<tone> tones = d_finder.tones(at(fitted), noise);
    if (tones.empty()) {
        from = std::max(from, end - block);
    }
    const bool must_read_on = progress.open_burst && *progress.open_burst < from;
    if (tones.empty() || must_read_on) {
        fitted = end - block;
        from = must_read_on ? end : from;
        tones = d_finder.tones(at(fitted), noise);
    }
    d_canceller.start(tones, noise, block);
    d_cleaned.resize(block);
    d_canceller.clean(at(fitted), from - fitted, d_cleaned.data());
    return hand_back(cleaned, from);
}

std::optional<std::vector<gr_complex>>
interference_remover::update_notch(const sample_history& cleaned, const reading_progress& progress)
{
    const int64_t end = cleaned.end();
    const auto count = static_cast<int>(std::min<int64_t>(end, measured_samples));
    const gr_complex* measured = latest_raw(cleaned) + d_reach - count;
    const std::optional<interference> found = d_meter.measure(measured, count);
    if (!d_notch.is_active() && !(found && d_meter.is_modulated(measured, count))) {
        return std::nullopt;
    }
    d_interference_at = found ? end : d_interference_at;
    const bool has_failed_without_it =
        progress.delivered_to > std::max(progress.intact_to, d_interference_at + d_reach);
    const bool must_end = has_failed_without_it || end > d_interference_at + notch_hold;
    if (found ? d_notch.suppresses(*found, d_meter.signal_bins()) : !must_end) {
        return std::nullopt;
    }

    // A new filter is a new channel, so a burst must be read under one or the other.
    const int64_t from =
        std::max({end - d_reach + notch_filter::taps, progress.delivered_to, int64_t{0}});
    if (progress.open_burst && *progress.open_burst < from) {
        d_must_look_again = true;
        return std::nullopt;
    }
    if (found) {
        d_notch.design(*found);
    } else {
        d_notch.clear();
    }
    d_canceller.start({}, 0, block_len());
    return hand_back(cleaned, from);
}

const gr_complex* interference_remover::latest_raw(const sample_history& cleaned) const
{
    const sample_history& raw = cleaned.end() <= d_cleans_until ? d_raw : cleaned;
    return raw.at(raw.end() - d_reach);
}

std::vector<gr_complex> interference_remover::hand_back(const sample_history& cleaned, int64_t from)
{
    const gr_complex* raw = latest_raw(cleaned);
    const std::vector<gr_complex> latest(raw, raw + d_reach);
    const auto kept = static_cast<size_t>(d_reach - (cleaned.end() - from));
    for (size_t done = 0; done < kept; done += sample_history::most_appended) {
        d_raw.append(&latest[done], std::min(kept - done, sample_history::most_appended));
    }
    d_cleans_until = cleaned.end() + d_reach;
    return {latest.begin() + kept, latest.end()};
}

} // namespace gr::slm
