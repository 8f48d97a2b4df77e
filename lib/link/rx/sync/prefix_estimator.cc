// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/sync/prefix_estimator.h"

#include "common/phase_ramp.h"

#include <numeric>

namespace gr::slm {
namespace {

// Clocks 100 ppm apart move the timing by half a sample within such a group, at N = 64.
constexpr int group_symbols = 64;
// The standard deviation of a group's timing, in samples, at N = 64 and a high SNR.
constexpr double timing_deviation = 0.6;
// The preamble's estimate is far better than this many carriers, so a larger correction is an
// error.
constexpr double largest_correction = 0.3;

//! For each place in the symbol period, how alike the samples fft_len apart are.
void fill_profile(const waveform& wave,
                  const burst_record& record,
                  const burst_lock& lock,
                  int first,
                  int end,
                  std::vector<gr_complex>& profile)
{
    const int period = wave.symbol_len();
    const int lag = wave.fft_len();
    profile.assign(period, 0);
    for (int number = first; number < end; ++number) {
        const gr_complex* x = record.at(lock.start + int64_t{number} * period, period + lag);
        for (int n = 0; n < period; ++n) {
            profile[n] +=
                (x[n + lag] - lock.dc) * lock.gain * std::conj((x[n] - lock.dc) * lock.gain);
        }
    }
}

//! The prefixes make a plateau in the profile; this is its centroid, up to whole periods.
double centroid(const std::vector<gr_complex>& profile, gr_complex rotation)
{
    const auto period = static_cast<int>(profile.size());
    const gr_complex step = phasor(two_pi / period);
    gr_complex sum;
    gr_complex angle = 1;
    for (int n = 0; n < period; ++n, angle *= step) {
        sum += (profile[n] * std::conj(rotation)).real() * angle;
    }
    return bounded(std::arg(sum), -4, 4) * period / two_pi;
}

} // namespace

burst_offsets measure_prefixes(const waveform& wave,
                               const burst_record& record,
                               const burst_lock& lock,
                               int symbols)
{
    const gr_complex expected = phasor(two_pi * lock.frequency);
    const int period = wave.symbol_len();
    std::vector<gr_complex> profile;
    fill_profile(wave, record, lock, 0, std::min(symbols, group_symbols), profile);
    // Earlier in the prefix lie the fade and the last symbol's echoes.
    const gr_complex rotation = std::accumulate(profile.begin() + wave.prefix() / 3,
                                                profile.begin() + wave.prefix(), gr_complex());
    const double error = std::arg(rotation * std::conj(expected)) / two_pi;
    const double frequency = lock.frequency + (std::abs(error) < largest_correction ? error : 0);

    const int groups = symbols / group_symbols;
    double place = 0;
    double moment = 0;
    double spread = std::pow(timing_deviation / (clock_deviation * period), 2);
    for (int group = 0; groups > 1 && group < groups; ++group) {
        const int first = group * group_symbols;
        fill_profile(wave, record, lock, first, first + group_symbols, profile);
        place += std::remainder(centroid(profile, phasor(two_pi * frequency)) - place, period);
        const double time = (group - (groups - 1) / 2.0) * group_symbols;
        moment += time * place;
        spread += time * time;
    }
    return {frequency, moment / spread};
}

} // namespace gr::slm
