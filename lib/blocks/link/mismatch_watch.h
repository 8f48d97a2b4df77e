// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/preamble_survey.h>
#include <gnuradio/slm/receiver.h>

#include <cmath>
#include <complex>
#include <string>
#include <utility>

namespace gr::slm {

//! Says once why a receiver that hears bursts, or a strong signal without any, has delivered none.
class mismatch_watch
{
public:
    explicit mismatch_watch(int fft_len) : d_fft_len(fft_len) {}

    //! Takes what the receiver was just fed. Returns the warning, or else nothing.
    std::string watch(const gr_complex* samples, size_t count, const receiver_counters& seen)
    {
        if (d_is_over || seen.packets > 0) {
            return {};
        }
        const bool surveys =
            seen.crc_failures == 0 && (d_fed < eager_samples || d_fed % round < round / 32);
        if (surveys) {
            d_survey.feed(samples, count);
        } else if (d_was_surveying) {
            d_survey.interrupt();
        }
        d_was_surveying = surveys;
        d_fed += count;
        std::string warning = explain(seen);
        d_is_over = !warning.empty();
        // That remark does not end the watch: a transmitter may yet start, and differ.
        return d_is_over || seen.crc_failures > 0 ? warning : remark_on_level(samples, count);
    }

private:
    //! At too low a sample rate OFDM looks like noise, so only its level can give it away.
    std::string remark_on_level(const gr_complex* samples, size_t count)
    {
        if (d_has_remarked) {
            return {};
        }
        for (size_t n = 0; n < count; n += level_stride) {
            const std::complex<double> sample = samples[n];
            d_level.sum += sample;
            d_level.energy += std::norm(sample);
            d_level.terms += 1;
        }
        d_level.samples += count;
        if (d_level.samples < level_samples) {
            return {};
        }
        const level_sums level = std::exchange(d_level, {});
        // The variance, as a radio's DC offset is no signal.
        const double level_db =
            10 * std::log10(level.energy / level.terms - std::norm(level.sum / level.terms));
        if (!std::isfinite(level_db) || level_db < least_level_db) {
            return {};
        }
        d_has_remarked = true;
        return "the input has a level of " + std::to_string(std::lround(level_db)) +
               " dBFS, but no burst is found in it; if a transmitter is on, check that the "
               "samples are decimated by exactly its Interpolation (an SLM Radio Tuner decimates "
               "by Radio Rate / Output Rate), and that both ends have the same sample rate, "
               "frequency and Waveform";
    }

    std::string explain(const receiver_counters& seen) const
    {
        const std::string causes = "give both ends the same Waveform (Candidates, FFT Length, "
                                   "prefix), or raise the SNR";
        // Bursts of another length now and then pass for a preamble too.
        const int length = d_survey.length(1);
        if (seen.header_failures >= least_bursts && (length == 0 || length == d_fft_len)) {
            return "preambles are found, but no header can be read; " + causes;
        }
        if (seen.crc_failures >= 4 * least_bursts) {
            return "headers are read, but no packet is intact; " + causes + ", or choose a code";
        }
        if (d_survey.length(least_bursts) == 0 || (length == d_fft_len && seen.bursts > 0)) {
            return {};
        }
        if (length == d_fft_len) {
            return "bursts arrive, but their preamble is not this Waveform's; check that I and Q "
                   "are not swapped, and that the frequency and the carrier layout agree";
        }
        return "bursts arrive with an FFT length of " + std::to_string(length) + " samples, not " +
               std::to_string(d_fft_len) +
               "; give both ends the same FFT Length and sample rate, and decimate by the "
               "transmitter's Interpolation";
    }

    static constexpr int least_bursts = 3;
    // The survey costs more than receiving does, so on a long silence it only takes samples.
    static constexpr uint64_t eager_samples = 1 << 20;
    static constexpr uint64_t round = 1 << 22;
    // A second at the usual rate, which leaves the more exact explanations time to come first.
    static constexpr uint64_t level_samples = 1 << 21;
    // Divides no usual symbol length.
    static constexpr size_t level_stride = 7;
    // Empirical: under a simulated link's level, and over that of most idle radios.
    static constexpr double least_level_db = -30;

    struct level_sums {
        std::complex<double> sum;
        double energy = 0;
        double terms = 0;
        uint64_t samples = 0;
    };

    int d_fft_len;
    level_sums d_level;
    bool d_has_remarked = false;
    preamble_survey d_survey;
    uint64_t d_fed = 0;
    bool d_was_surveying = false;
    bool d_is_over = false;
};

} // namespace gr::slm
