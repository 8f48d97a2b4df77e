// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/interference/tone_remover.h"

namespace gr::slm {
namespace {

// In a long silence only every third block is searched, so a rewind must cover four.
constexpr int rewound_blocks = 4;

} // namespace

tone_remover::tone_remover(int fft_len)
    : d_finder(fft_len),
      d_canceller(fft_len),
      d_reach(rewound_blocks * d_finder.block_len()),
      d_raw(d_reach)
{
}

const gr_complex* tone_remover::clean(const gr_complex* samples, size_t count, int64_t place)
{
    if (place >= d_cleans_until) {
        return samples;
    }
    d_raw.append(samples, count);
    d_cleaned.resize(count);
    d_canceller.clean(d_raw.at(d_raw.end() - count), count, d_cleaned.data());
    return d_cleaned.data();
}

std::vector<gr_complex> tone_remover::examine(const sample_history& cleaned,
                                              const reading_progress& progress)
{
    const int64_t end = cleaned.end();
    if (d_canceller.is_active()) {
        d_cleans_until = end + d_reach;
    }
    if (is_worth_a_search(end, progress) && d_finder.has_tone(cleaned.at(end - block_len()))) {
        return fit_tones(cleaned, progress);
    }
    return {};
}

//! The search is spared while packets are intact, and in a long silence it is rare.
bool tone_remover::is_worth_a_search(int64_t end, const reading_progress& progress) const
{
    const int64_t blocks = (end - progress.intact_to) / block_len();
    const bool is_going_well =
        blocks == 0 || (progress.open_burst && progress.intact_to == progress.delivered_to);
    return !is_going_well && (blocks <= 2 || blocks % (rewound_blocks - 1) == 0);
}

std::vector<gr_complex> tone_remover::fit_tones(const sample_history& cleaned,
                                                const reading_progress& progress)
{
    const int64_t end = cleaned.end();
    const int block = block_len();
    const sample_history& raw = end <= d_cleans_until ? d_raw : cleaned;
    const std::vector<gr_complex> latest(raw.at(raw.end() - d_reach), raw.at(raw.end()));
    const auto at = [&](int64_t place) { return latest.data() + d_reach - (end - place); };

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
    for (int64_t place = end - d_reach; place < from; ++place) {
        d_raw.append(at(place), 1);
    }
    d_cleans_until = end + d_reach;
    return {at(from), at(end)};
}

} // namespace gr::slm
