// SPDX-License-Identifier: GPL-3.0-or-later
//
// Class III selected mapping, step by step as in the paper: Woo, Joo, Kim, No and Shin,
// "Deterministic Selection of Phase Sequences in Low Complexity SLM Scheme".
//
// This form is for reading, and the tests hold the fast search in search/ to it. The paper counts
// combs and candidates from 1, and this file from 0.
#include "selection/plain_class3.h"

#include "common/complex_math.h"

#include <algorithm>

namespace gr::slm::plain_class3 {
namespace {

// Step 1. Comb m has the carriers k with k mod 4 = m, and this is its inverse DFT. It equals the
// paper's circular convolution of the whole symbol with the base vector p(m + 1), divided by 4.
signal comb_signal(const signal& carriers, int m, int oversample)
{
    const int fft_len = static_cast<int>(carriers.size());
    const int length = fft_len * oversample;
    signal comb(length);
    for (int k = m; k < fft_len; k += 4) {
        const int frequency = carrier_of(k, fft_len);
        for (int n = 0; n < length; ++n) {
            comb[n] += carriers[k] * std::polar(1.0, two_pi * frequency * n / length);
        }
    }
    return comb;
}

// Step 3. A candidate is the sum of the four combs, each shifted cyclically to the right by its tau
// and multiplied by its rotation c. No further transform is needed, which is the point of Class
// III.
signal candidate(const std::array<signal, 4>& combs, const codebook::row& row, int oversample)
{
    const size_t length = combs[0].size();
    signal sum(length);
    for (int m = 0; m < 4; ++m) {
        const size_t tau = static_cast<size_t>(row.shifts[m]) * oversample;
        const std::complex<double> c = quarter_turn(row.quarter_turns[m]);
        for (size_t n = 0; n < length; ++n) {
            sum[(n + tau) % length] += c * combs[m][n];
        }
    }
    return sum;
}

double papr_db(const signal& samples)
{
    double peak = 0;
    double total = 0;
    for (const std::complex<double> sample : samples) {
        peak = std::max(peak, std::norm(sample));
        total += std::norm(sample);
    }
    return 10 * std::log10(peak / (total / static_cast<double>(samples.size())));
}

} // namespace

// Step 2. Candidate u has the shifts (0, u, 2u, 3u) mod N/4, and no rotations. Two candidates then
// differ by another amount on each comb, which is the paper's optimal condition.
std::vector<codebook::row> deterministic_rows(int fft_len, int candidates)
{
    std::vector<codebook::row> rows(candidates);
    for (int u = 0; u < candidates; ++u) {
        for (int m = 0; m < 4; ++m) {
            rows[u].shifts[m] = m * u % (fft_len / 4);
        }
    }
    return rows;
}

choice select(const signal& carriers, const std::vector<codebook::row>& rows, int oversample)
{
    std::array<signal, 4> combs;
    for (int m = 0; m < 4; ++m) {
        combs[m] = comb_signal(carriers, m, oversample);
    }
    std::vector<double> paprs_db(rows.size());
    for (size_t u = 0; u < rows.size(); ++u) {
        paprs_db[u] = papr_db(candidate(combs, rows[u], oversample));
    }
    // Step 4. The candidate with the lowest peak is sent.
    const auto best = std::min_element(paprs_db.begin(), paprs_db.end()) - paprs_db.begin();
    return {static_cast<int>(best), candidate(combs, rows.at(best), oversample), paprs_db};
}

} // namespace gr::slm::plain_class3
