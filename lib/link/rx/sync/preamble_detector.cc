// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/sync/preamble_detector.h"

#include "common/wide_loops.h"

#include <cmath>

namespace gr::slm {

preamble_detector::preamble_detector(int fft_len, int64_t first)
    : d_fft_len(fft_len),
      d_hop(fft_len / hops_per_block),
      // Noise passes this at about one hop in 300; a preamble at 0 dB SNR measures 0.3 or more.
      d_threshold(std::max(0.1, 1.45 / std::sqrt(fft_len))),
      d_place(first)
{
}

SLM_WIDE_LOOPS void preamble_detector::scan(const sample_history& samples,
                                            std::deque<preamble_trigger>& triggers)
{
    for (; d_place + d_hop <= samples.end(); d_place += d_hop) {
        add_hop(kernels::sum_with_lag(samples.at(d_place), d_hop, d_fft_len));
        const std::complex<double> last_difference = d_difference;
        const double now = metric();
        if (d_rising && now <= d_last_metric && d_last_metric > d_threshold) {
            triggers.push_back({d_place - d_fft_len, std::arg(last_difference), d_last_metric});
        }
        d_rising = now > d_last_metric;
        d_last_metric = now;
    }
}

// Each block is summed afresh: a running sum would keep the rounding error of a strong burst.
void preamble_detector::add_hop(const sums& hop)
{
    d_hops[++d_count % hops_per_block] = hop;
    sums block{};
    for (const sums& part : d_hops) {
        block.values += part.values;
        block.lagged += part.lagged;
        block.energy += part.energy;
    }
    d_blocks[d_count % remembered] = block;
}

double preamble_detector::metric()
{
    using complex = std::complex<double>;
    const sums& first = d_blocks[(d_count - 2 * hops_per_block) % remembered];
    const sums& second = d_blocks[(d_count - hops_per_block) % remembered];
    const sums& third = d_blocks[d_count % remembered];
    const double per_sample = 1.0 / d_fft_len;
    const auto covariance = [&](const sums& later, const sums& earlier) {
        return complex(later.lagged) -
               complex(later.values) * std::conj(complex(earlier.values)) * per_sample;
    };
    const complex repeated = covariance(second, first);
    const complex flipped = covariance(third, second);
    if ((repeated * std::conj(flipped)).real() >= 0) {
        return 0;
    }
    const auto squared = [](complex z) { return z.real() * z.real() + z.imag() * z.imag(); };
    // Under a strong DC, what is left after its removal may be rounding error alone.
    const auto energy_less_dc = [&](const sums& block) {
        return block.energy * (1 + 1e-5) - squared(block.values) * per_sample;
    };
    const double energy =
        energy_less_dc(first) / 2 + energy_less_dc(second) + energy_less_dc(third) / 2;
    d_difference = repeated - flipped;
    const double excess = std::sqrt(squared(d_difference)) - std::sqrt(squared(repeated + flipped));
    return energy > 1e-32 ? excess / energy : 0;
}

} // namespace gr::slm
