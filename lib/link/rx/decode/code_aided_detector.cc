// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/decode/code_aided_detector.h"

#include "common/complex_math.h"

#include <limits>
#include <utility>

namespace gr::slm {
namespace {

// More carriers would add time, but hardly any certainty.
constexpr size_t most_carriers = 128;
// The index_detector names only its runner-up. The other rows are taken to be this much less likely
// still, which is empirical.
constexpr float further_nats = 2;
// The min-sum decoder overstates its certainty, so the variance has this empirical floor.
constexpr float least_variance = 0.1F;

} // namespace

code_aided_detector::code_aided_detector(const symbol_plan& plan)
    // An odd stride visits all four combs.
    : d_stride((plan.layout->data_bins().size() / most_carriers + 1) | 1),
      d_count(plan.layout->data_bins().size() / d_stride),
      d_evidence(d_count)
{
    d_rows.reserve(d_count * plan.book->size());
    for (int row = 0; row < plan.book->size(); ++row) {
        for (size_t n = 0; n < d_count; ++n) {
            d_rows.push_back(plan.book->phase(row, plan.layout->data_bins()[n * d_stride]));
        }
    }
}

detection code_aided_detector::detect(const detection& first,
                                      int held,
                                      const gr_complex* points,
                                      const float* snrs,
                                      const gr_complex* expected)
{
    float known = 0;
    for (size_t n = 0; n < d_count; ++n) {
        known += power(expected[n * d_stride]) / static_cast<float>(d_count);
    }
    const float variance = std::max(1 - known, least_variance);
    for (size_t n = 0, at = 0; n < d_count; ++n, at += d_stride) {
        const float weight = 2 * snrs[at] / (1 + variance * snrs[at]);
        d_evidence[n] = weight * points[at] * d_rows[held * d_count + n] * std::conj(expected[at]);
    }
    detection found = first;
    float best = -std::numeric_limits<float>::infinity();
    float second = best;
    const auto* evidence = reinterpret_cast<const float*>(d_evidence.data());
    for (int row = 0; row * d_count < d_rows.size(); ++row) {
        const auto* phases = reinterpret_cast<const float*>(&d_rows[row * d_count]);
        float score = row == first.index ? 0 : -first.confidence;
        score -= row == first.index || row == first.runner_up ? 0 : further_nats;
#pragma omp simd reduction(+ : score)
        for (size_t n = 0; n < 2 * d_count; ++n) {
            score += evidence[n] * phases[n];
        }
        if (score > best) {
            second = std::exchange(best, score);
            found.runner_up = std::exchange(found.index, row);
        } else if (score > second) {
            second = score;
            found.runner_up = row;
        }
    }
    found.confidence = bounded(best - second, 0, index_detector::max_confidence);
    return found;
}

} // namespace gr::slm
