// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/sync/preamble_detector.h"

#include <gnuradio/slm/preamble_survey.h>
#include <gnuradio/slm/transmitter.h>

namespace gr::slm {
namespace {

constexpr int longest = waveform::max_fft_len * transmitter::max_interpolation;
// A preamble's timing metric reaches this from about 7 dB of SNR on, and noise hardly ever.
constexpr double least_metric = 0.7;

} // namespace

struct preamble_survey::watch {
    sample_history samples{2 * longest};
    std::vector<preamble_detector> detectors;
    std::vector<int> counts;
    std::deque<preamble_trigger> triggers;
};

preamble_survey::preamble_survey() : d_watch(std::make_unique<watch>())
{
    for (int length = waveform::min_fft_len; length <= longest; length *= 2) {
        d_watch->detectors.emplace_back(length);
        d_watch->counts.push_back(0);
    }
}

preamble_survey::~preamble_survey() = default;

void preamble_survey::feed(const gr_complex* samples, size_t count)
{
    auto& [history, detectors, counts, triggers] = *d_watch;
    for (size_t done = 0; done < count; done += sample_history::most_appended) {
        history.append(samples + done, std::min(count - done, sample_history::most_appended));
        for (size_t n = 0; n < detectors.size(); ++n) {
            triggers.clear();
            detectors[n].scan(history, triggers);
            for (const preamble_trigger& trigger : triggers) {
                counts[n] += trigger.metric > least_metric ? 1 : 0;
            }
        }
    }
}

void preamble_survey::interrupt()
{
    // Without silence between, a tone's jump in phase would look like a preamble's flip.
    const std::vector<gr_complex> silence(2 * longest);
    feed(silence.data(), silence.size());
}

int preamble_survey::length(int least) const
{
    const std::vector<int>& counts = d_watch->counts;
    const auto most = std::max_element(counts.begin(), counts.end());
    return *most < least ? 0 : waveform::min_fft_len << (most - counts.begin());
}

} // namespace gr::slm
