// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/burst_reader.h"
#include "link/packet_account.h"
#include "link/tone_canceller.h"
#include "selection/require.h"

#include <gnuradio/slm/receiver.h>

namespace gr::slm {

//! Orders the work by where in the stream it becomes possible, so that cuts change nothing.
class receiver::stream
{
public:
    explicit stream(const waveform::sptr& wave)
        : reader(wave),
          d_fft_len(wave->fft_len()),
          d_symbol_len(wave->symbol_len()),
          d_header_len(wave->header_symbols() * d_symbol_len),
          // From the flip to the header's end, and room for a sighting that came early. The
          // shortest burst is longer still.
          d_wait(d_symbol_len + d_header_len + wave->fft_len() / 2),
          d_finder(wave->fft_len()),
          d_canceller(wave->fft_len()),
          d_reach(rewound_blocks * d_finder.block_len()),
          d_samples(d_reach + d_wait + 5 * d_symbol_len),
          d_with_tones(d_reach),
          d_detector(wave->fft_len()),
          d_synchronizer(wave)
    {
    }

    void feed(const gr_complex* samples, size_t count, const handler& deliver)
    {
        const size_t block = d_finder.block_len();
        for (size_t done = 0; done < count;) {
            const size_t part = std::min(count - done, block - d_samples.end() % block);
            take(samples + done, part, deliver);
            done += part;
            if (d_samples.end() % block == 0 && suspects_tones()) {
                find_tones(deliver);
            }
        }
    }

    burst_reader reader;
    receiver_counters counters;

private:
    void take(const gr_complex* samples, size_t count, const handler& deliver)
    {
        for (size_t done = 0; done < count; done += sample_history::most_appended) {
            const size_t part = std::min(count - done, sample_history::most_appended);
            if (d_samples.end() < d_tones_until) {
                d_with_tones.append(samples + done, part);
                d_cleaned.resize(part);
                d_canceller.clean(d_with_tones.at(d_with_tones.end() - part), part,
                                  d_cleaned.data());
                d_samples.append(d_cleaned.data(), part);
            } else {
                d_samples.append(samples + done, part);
            }
            read_bursts(deliver);
        }
    }

    //! The search is spared while packets are intact, and in a long silence it is rare.
    bool suspects_tones()
    {
        const int64_t end = d_samples.end();
        if (d_canceller.is_active()) {
            d_tones_until = end + d_reach;
        }
        const int64_t blocks = (end - d_intact_to) / d_finder.block_len();
        const bool is_going_well = blocks == 0 || (reader.is_reading() && d_intact_to == d_read_to);
        return !is_going_well && (blocks <= 2 || blocks % (rewound_blocks - 1) == 0) &&
               d_finder.has_tone(d_samples.at(end - d_finder.block_len()));
    }

    //! A tone may have hidden a preamble before it was found, so the latest samples are read again.
    void find_tones(const handler& deliver)
    {
        const int64_t end = d_samples.end();
        const int block = d_finder.block_len();
        const sample_history& raw = end <= d_tones_until ? d_with_tones : d_samples;
        const std::vector<gr_complex> latest(raw.at(raw.end() - d_reach), raw.at(raw.end()));
        const auto at = [&](int64_t place) { return latest.data() + d_reach - (end - place); };

        int64_t from = std::max({end - d_reach, d_read_to, int64_t{0}});
        int64_t fitted = std::min(from, end - block);
        float noise = 0;
        std::vector<tone> tones = d_finder.tones(at(fitted), noise);
        if (tones.empty()) {
            from = std::max(from, end - block);
        }
        const bool must_read_on = reader.is_reading() && reader.start() + d_symbol_len < from;
        if (tones.empty() || must_read_on) {
            fitted = end - block;
            from = must_read_on ? end : from;
            tones = d_finder.tones(at(fitted), noise);
        }
        d_canceller.start(tones, noise, block);
        d_cleaned.resize(block);
        d_canceller.clean(at(fitted), from - fitted, d_cleaned.data());
        for (int64_t place = end - d_reach; place < from; ++place) {
            d_with_tones.append(at(place), 1);
        }
        d_tones_until = end + d_reach;
        if (from < end) {
            rewind(from);
            take(at(from), end - from, deliver);
        }
    }

    void rewind(int64_t place)
    {
        counters.bursts -= reader.is_reading() ? 1 : 0;
        reader.abandon();
        d_samples.rewind(place);
        d_detector = preamble_detector(d_fft_len, place - 2 * d_fft_len);
        d_sightings.clear();
        d_examined_to = place;
    }

    void read_bursts(const handler& deliver)
    {
        d_detector.scan(d_samples, d_sightings);
        for (; !d_sightings.empty(); d_sightings.pop_front()) {
            const int64_t ready = d_sightings.front().flip + d_wait;
            if (ready > d_samples.end()) {
                break;
            }
            read_payload(ready, deliver);
            examine(d_sightings.front());
        }
        read_payload(d_samples.end(), deliver);
    }

    void examine(const sighting& seen)
    {
        if (seen.flip < d_examined_to) {
            return;
        }
        const std::optional<burst_lock> lock = d_synchronizer.lock(d_samples, seen);
        if (!lock) {
            return;
        }
        const bool was_reading = reader.is_reading();
        const bool is_valid = reader.read_header(d_samples, seen.flip + d_wait, *lock);
        // Data now and then looks like a preamble, about once in 10^8 samples.
        if (was_reading && !is_valid) {
            return;
        }
        // A preamble can be sighted early or twice, and the later try may be the better one.
        const int preamble_len = waveform::preamble_symbols * d_symbol_len;
        const bool is_retry = lock->start < d_last_failure + preamble_len;
        d_last_failure = is_valid ? long_ago : lock->start;
        counters.bursts += is_retry ? 0 : 1;
        counters.header_failures += is_retry ? 0 : 1;
        if (is_valid) {
            --counters.header_failures;
            counters.crc_failures += was_reading ? 1 : 0;
            d_examined_to = lock->start + preamble_len + d_header_len;
        }
    }

    void read_payload(int64_t until, const handler& deliver)
    {
        while (reader.is_reading() && reader.next_end() <= until) {
            if (const reception* done = reader.read_symbol(d_samples)) {
                d_read_to = reader.next_end() - d_symbol_len;
                d_intact_to = done->intact ? d_read_to : d_intact_to;
                count(*done);
                deliver(*done);
            }
        }
    }

    void count(const reception& done)
    {
        if (!done.intact) {
            ++counters.crc_failures;
            return;
        }
        d_account.add(heard_packet::of(done));
        counters.missing = d_account.totals().lost();
        ++counters.packets;
    }

    static constexpr int rewound_blocks = 4;
    static constexpr int64_t long_ago = -(int64_t{1} << 40);

    const int d_fft_len;
    const int d_symbol_len;
    const int d_header_len;
    const int d_wait;
    tone_finder d_finder;
    tone_canceller d_canceller;
    const int d_reach;
    sample_history d_samples;
    //! The samples as they came. It is kept only up to `d_tones_until`, while they may differ.
    sample_history d_with_tones;
    int64_t d_tones_until = 0;
    std::vector<gr_complex> d_cleaned;
    //! The ends of the last burst that was delivered, and of the last intact one.
    int64_t d_read_to = -1;
    int64_t d_intact_to = 0;
    preamble_detector d_detector;
    synchronizer d_synchronizer;
    std::deque<sighting> d_sightings;
    int64_t d_examined_to = long_ago;
    int64_t d_last_failure = long_ago;
    packet_account d_account{frame_header::sequence_modulus};
};

receiver::receiver(const waveform::sptr& wave)
{
    require(wave != nullptr, "waveform is missing");
    d_stream = std::make_unique<stream>(wave);
}

receiver::~receiver() = default;

void receiver::feed(const gr_complex* samples, size_t count, const handler& deliver)
{
    d_stream->feed(samples, count, deliver);
}

void receiver::tell_indices(std::vector<int> indices)
{
    d_stream->reader.tell_indices(std::move(indices));
}

const receiver_counters& receiver::counters() const
{
    return d_stream->counters;
}

} // namespace gr::slm
