// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/channel/channel_basis.h"

#include "common/indexed_copy.h"
#include "common/sample_kernels.h"
#include "link/rx/channel/channel_kernels.h"

#include <numeric>

namespace gr::slm {
namespace {

// Mallows' rule charges each degree twice the noise; a little more guards against lucky noise.
constexpr float cost_of_degree = 2.5F;
// The cost grows with the square of a stretch; the default 52 carriers still fit in one.
constexpr int longest_stretch = kernels::longest_row;

//! Gram-Schmidt on x times the last polynomial, done twice over to keep high degrees orthogonal.
std::vector<double> orthonormal_polynomials(const int* carriers, int count)
{
    const double middle = (carriers[0] + carriers[count - 1]) / 2.0;
    std::vector<double> rows(count * count, 1);
    for (int degree = 0; degree < count; ++degree) {
        double* row = &rows[degree * count];
        for (int n = 0; degree > 0 && n < count; ++n) {
            row[n] = row[n - count] * (carriers[n] - middle);
        }
        for (int step = 0; step < 2 * degree; ++step) {
            const double* lower = &rows[step % degree * count];
            const double overlap = std::inner_product(row, row + count, lower, 0.0);
            std::transform(row, row + count, lower, row,
                           [&](double own, double other) { return own - overlap * other; });
        }
        const double norm = std::sqrt(std::inner_product(row, row + count, row, 0.0));
        std::transform(row, row + count, row, [&](double value) { return value / norm; });
    }
    return rows;
}

} // namespace

channel_basis::channel_basis(const waveform& wave)
    : d_ramp(wave.fft_len()),
      d_turned(wave.fft_len())
{
    const auto total = static_cast<int>(wave.carriers().size());
    const int parts = (total + longest_stretch - 1) / longest_stretch;
    for (int number = 0; number < parts; ++number) {
        const int* carriers = &wave.carriers()[number * total / parts];
        const int count = (number + 1) * total / parts - number * total / parts;
        const std::vector<double> rows = orthonormal_polynomials(carriers, count);
        const std::vector<float> empty_rows(count * longest_stretch);
        stretch part{{}, empty_rows, empty_rows};
        for (int n = 0; n < count; ++n) {
            part.bins.push_back(bin_of(carriers[n], wave.fft_len()));
            for (int degree = 0; degree < count; ++degree) {
                const auto value = static_cast<float>(rows[degree * count + n]);
                part.by_degree[degree * longest_stretch + n] = value;
                part.by_bin[n * longest_stretch + degree] = value;
            }
        }
        d_stretches.push_back(std::move(part));
    }
}

const std::vector<gr_complex>& channel_basis::fit(const gr_complex* channel, float noise, int spare)
{
    const auto fft_len = static_cast<int>(d_ramp.size());
    kernels::lag_sums neighbours{};
    kernels::sum_with_lag(channel + 1, fft_len - 1, 1, 1, &neighbours);
    fill_carrier_ramp(0, -std::arg(neighbours.lagged), fft_len, d_ramp.data());
    kernels::multiply(channel, d_ramp.data(), fft_len, d_turned.data());
    d_coefficients.clear();
    d_degrees.clear();
    for (stretch& part : d_stretches) {
        const auto count = static_cast<int>(part.bins.size());
        const size_t first = d_coefficients.size();
        append_coefficients(part, count);
        part.kept = 1;
        float gain = 0;
        for (int degree = 1; degree < count; ++degree) {
            gain += power(d_coefficients[first + degree]) - cost_of_degree * noise;
            if (gain > 0) {
                part.kept = degree + 1;
                gain = 0;
            }
        }
        part.kept = std::min(part.kept + spare, count);
        d_coefficients.resize(first + part.kept);
        for (int degree = 0; degree < part.kept; ++degree) {
            d_degrees.push_back(degree);
        }
    }
    return d_coefficients;
}

const std::vector<gr_complex>& channel_basis::project(const gr_complex* values)
{
    kernels::multiply(values, d_ramp.data(), static_cast<int>(d_ramp.size()), d_turned.data());
    d_coefficients.clear();
    for (const stretch& part : d_stretches) {
        append_coefficients(part, part.kept);
    }
    return d_coefficients;
}

void channel_basis::append_coefficients(const stretch& part, int count)
{
    std::array<gr_complex, longest_stretch> values;
    gather(d_turned.data(), part.bins, values.data());
    kernels::row_sum sums;
    kernels::sum_rows(part.by_bin.data(), values.data(), static_cast<int>(part.bins.size()), count,
                      sums);
    const size_t first = d_coefficients.size();
    d_coefficients.resize(first + count);
    for (int degree = 0; degree < count; ++degree) {
        d_coefficients[first + degree] = sums[degree];
    }
}

void channel_basis::expand(const gr_complex* coefficients, gr_complex* channel) const
{
    for (const stretch& part : d_stretches) {
        const auto count = static_cast<int>(part.bins.size());
        kernels::row_sum sums;
        kernels::sum_rows(part.by_degree.data(), coefficients, part.kept, count, sums);
        coefficients += part.kept;
        for (int n = 0; n < count; ++n) {
            channel[part.bins[n]] = sums[n] * std::conj(d_ramp[part.bins[n]]);
        }
    }
}

} // namespace gr::slm
