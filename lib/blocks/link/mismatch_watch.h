// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/preamble_survey.h>
#include <gnuradio/slm/receiver.h>

#include <string>

namespace gr::slm {

//! Says once why a receiver that hears bursts has delivered none.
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
        return warning;
    }

private:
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

    int d_fft_len;
    preamble_survey d_survey;
    uint64_t d_fed = 0;
    bool d_was_surveying = false;
    bool d_is_over = false;
};

} // namespace gr::slm
