// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"
#include "common/require.h"
#include "common/sample_kernels.h"

#include <gnuradio/slm/codebook.h>
#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::slm {
namespace {

// Past 8 MiB a table of all phases is slower to fetch than to compute.
constexpr long most_tabulated_phases = 1L << 20;

int checked_fft_len(int fft_len)
{
    require_range("fft_len", fft_len, codebook::min_fft_len, codebook::max_fft_len);
    require(fft_len % 4 == 0, "fft_len must be a multiple of 4, not " + std::to_string(fft_len));
    return fft_len;
}

//! exp(2j pi n / N), exact at the quarter turns.
std::vector<gr_complex> roots_of_unity(int fft_len)
{
    const int quarter = fft_len / 4;
    std::vector<gr_complex> roots(fft_len);
    for (int n = 0; n < fft_len; ++n) {
        roots[n] = quarter_turn(n / quarter) * phasor(two_pi * (n % quarter) / fft_len);
    }
    return roots;
}

} // namespace

codebook::codebook(int fft_len, std::vector<row> rows)
    : d_fft_len(checked_fft_len(fft_len)),
      d_size(static_cast<int>(rows.size())),
      d_rows(std::move(rows)),
      d_roots(roots_of_unity(fft_len))
{
    require_range("candidates", d_size, 1, max_rows);
    for (const row& entry : d_rows) {
        for (int comb = 0; comb < 4; ++comb) {
            require_range("shifts", entry.shifts[comb], 0, fft_len / 4 - 1);
            require_range("quarter_turns", entry.quarter_turns[comb], 0, 3);
        }
    }
    if (static_cast<long>(d_size) * fft_len <= most_tabulated_phases) {
        d_phases.reserve(static_cast<size_t>(d_size) * fft_len);
        for (int index = 0; index < d_size; ++index) {
            for (int bin = 0; bin < fft_len; ++bin) {
                d_phases.push_back(class3_phase(index, bin));
            }
        }
    }
}

codebook::codebook(int fft_len, std::vector<gr_complex> phases)
    : d_fft_len(checked_fft_len(fft_len)),
      d_size(static_cast<int>(phases.size() / fft_len)),
      d_phases(std::move(phases))
{
    require(d_phases.size() % fft_len == 0, "phases must hold whole rows of fft_len values");
    require_range("candidates", d_size, 1, max_rows);
    require(std::all_of(d_phases.begin(), d_phases.end(),
                        [](gr_complex value) { return std::abs(power(value) - 1) < 1e-5F; }),
            "phases must all have magnitude 1");
}

int codebook::deterministic_limit(int fft_len)
{
    // Rows d apart differ by (0, d, 2d, 3d), which clash once 2d or 3d is a multiple of N/4.
    const int quarter = checked_fft_len(fft_len) / 4;
    return quarter / std::max(std::gcd(quarter, 2), std::gcd(quarter, 3));
}

codebook::sptr codebook::deterministic(int fft_len, int candidates)
{
    const int limit = deterministic_limit(fft_len);
    require_range("candidates", candidates, 1, max_rows);
    require(candidates <= limit,
            "candidates is " + std::to_string(candidates) + ", but only " + std::to_string(limit) +
                " deterministic rows meet the optimal condition at fft_len " +
                std::to_string(fft_len) + "; ask for fewer, or for kind=\"extended\"");
    std::vector<row> rows(candidates, row{});
    for (int index = 0; index < candidates; ++index) {
        for (int comb = 0; comb < 4; ++comb) {
            rows[index].shifts[comb] = comb * index % (fft_len / 4);
        }
    }
    return std::make_shared<codebook>(fft_len, std::move(rows));
}

gr_complex codebook::class3_phase(int index, int bin) const
{
    const row& entry = d_rows[index];
    const int comb = bin & 3;
    const int delay = bin * entry.shifts[comb] % d_fft_len;
    const int step = entry.quarter_turns[comb] * (d_fft_len / 4) - delay;
    return d_roots[step < 0 ? step + d_fft_len : step];
}

gr_complex codebook::phase(int index, int bin) const
{
    return d_phases.empty() ? class3_phase(index, bin) : d_phases[index * d_fft_len + bin];
}

void codebook::apply(int index, const gr_complex* in, gr_complex* out) const
{
    if (!d_phases.empty()) {
        kernels::multiply(in, &d_phases[index * d_fft_len], d_fft_len, out);
        return;
    }
    for (int bin = 0; bin < d_fft_len; ++bin) {
        out[bin] = in[bin] * class3_phase(index, bin);
    }
}

void codebook::undo(int index, const gr_complex* in, gr_complex* out) const
{
    if (!d_phases.empty()) {
        volk_32fc_x2_multiply_conjugate_32fc(out, in, &d_phases[index * d_fft_len], d_fft_len);
        return;
    }
    for (int bin = 0; bin < d_fft_len; ++bin) {
        out[bin] = in[bin] * std::conj(class3_phase(index, bin));
    }
}

} // namespace gr::slm
