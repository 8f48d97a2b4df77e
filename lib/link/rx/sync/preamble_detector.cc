// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/sync/preamble_detector.h"

#include "common/wide_loops.h"

#include <algorithm>
#include <cmath>

namespace gr::slm {
namespace {

double squared(std::complex<double> z)
{
    return z.real() * z.real() + z.imag() * z.imag();
}

} // namespace

preamble_detector::preamble_detector(int fft_len, int64_t first)
    : d_fft_len(fft_len),
      d_hop(fft_len / hops_per_block),
      d_per_sample(1.0 / fft_len),
      // Noise passes this at about one hop in 300; a preamble at 0 dB SNR measures 0.3 or more.
      d_threshold(std::max(0.1, 1.45 / std::sqrt(fft_len))),
      d_place(first)
{
}

SLM_WIDE_LOOPS void preamble_detector::scan(const sample_history& samples,
                                            std::deque<preamble_trigger>& triggers)
{
    while (const auto hops = static_cast<int>(std::min((samples.end() - d_place) / d_hop, batch))) {
        kernels::sum_with_lag(samples.at(d_place), d_hop, hops, d_fft_len,
                              &d_hops[hops_per_block - 1]);
        for (int hop = 0; hop < hops; ++hop) {
            add_block(hop);
        }
        for (int hop = 0; hop < hops; ++hop, d_place += d_hop) {
            const double last_metric = d_last_metric;
            const std::complex<double> last_difference = d_difference;
            d_last_metric = metric(hop);
            if (d_rising && d_last_metric <= last_metric && last_metric > d_threshold) {
                triggers.push_back({d_place - d_fft_len, std::arg(last_difference), last_metric});
            }
            d_rising = d_last_metric > last_metric;
        }
        std::copy_n(&d_hops[hops], hops_per_block - 1, d_hops.begin());
        std::copy_n(&d_blocks[hops], looked_back, d_blocks.begin());
    }
}

// Each block is summed afresh: a running sum would keep the rounding error of a strong burst.
void preamble_detector::add_block(int hop)
{
    const kernels::lag_sums* parts = &d_hops[hop];
    const auto sum = [&](auto member) {
        return (parts[0].*member + parts[1].*member) + (parts[2].*member + parts[3].*member);
    };
    const std::complex<double> values = sum(&kernels::lag_sums::values);
    const std::complex<double> lagged = sum(&kernels::lag_sums::lagged);
    block& latest = d_blocks[looked_back + hop];
    latest.mean = values * d_per_sample;
    latest.covariance = lagged - values * std::conj(d_blocks[hops_per_block + hop].mean);
    // Under a strong DC, what is left after its removal may be rounding error alone.
    latest.energy = sum(&kernels::lag_sums::energy) * (1 + 1e-5) - squared(values) * d_per_sample;
}

double preamble_detector::metric(int hop)
{
    const block& first = d_blocks[hop];
    const block& second = d_blocks[hops_per_block + hop];
    const block& third = d_blocks[looked_back + hop];
    const double energy = (first.energy + third.energy) / 2 + second.energy;
    const std::complex<double> difference = second.covariance - third.covariance;
    const double least = d_threshold * energy;
    if (squared(difference) <= least * least || energy <= 1e-32) {
        return 0;
    }
    d_difference = difference;
    return (std::sqrt(squared(difference)) -
            std::sqrt(squared(second.covariance + third.covariance))) /
           energy;
}

} // namespace gr::slm
