// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/channel/channel_basis.h"

#include "common/phase_ramp.h"
#include "common/wide_loops.h"

#include <numeric>

namespace gr::slm {
namespace {

// Mallows' rule charges each degree twice the noise; a little more guards against lucky noise.
constexpr float cost_of_degree = 2.5F;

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

//! A vector with its real and imaginary parts apart, so that sums of rows vectorise.
template <size_t Size>
struct split_vector {
    void add(gr_complex weight, const float* row, int count)
    {
        for (int n = 0; n < count; ++n) {
            re[n] += weight.real() * row[n];
            im[n] += weight.imag() * row[n];
        }
    }

    gr_complex operator[](int n) const { return {re[n], im[n]}; }

    std::array<float, Size> re{};
    std::array<float, Size> im{};
};

} // namespace

channel_basis::channel_basis(const waveform& wave) : d_ramp(wave.fft_len())
{
    const auto total = static_cast<int>(wave.carriers().size());
    const int parts = (total + longest_stretch - 1) / longest_stretch;
    for (int number = 0; number < parts; ++number) {
        const int* carriers = &wave.carriers()[number * total / parts];
        const int count = (number + 1) * total / parts - number * total / parts;
        const std::vector<double> rows = orthonormal_polynomials(carriers, count);
        stretch part{{}, {rows.begin(), rows.end()}, {}};
        for (int n = 0; n < count; ++n) {
            part.bins.push_back(bin_of(carriers[n], wave.fft_len()));
            for (int degree = 0; degree < count; ++degree) {
                part.by_bin.push_back(part.by_degree[degree * count + n]);
            }
        }
        d_stretches.push_back(std::move(part));
    }
}

const std::vector<gr_complex>& channel_basis::fit(const gr_complex* channel, float noise, int spare)
{
    const auto fft_len = static_cast<int>(d_ramp.size());
    gr_complex step;
    for (int bin = 1; bin < fft_len; ++bin) {
        step += channel[bin] * std::conj(channel[bin - 1]);
    }
    fill_carrier_ramp(0, -std::arg(step), fft_len, d_ramp.data());
    d_coefficients.clear();
    d_degrees.clear();
    for (stretch& part : d_stretches) {
        const auto count = static_cast<int>(part.bins.size());
        const size_t first = d_coefficients.size();
        append_coefficients(part, channel, count);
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
    d_coefficients.clear();
    for (const stretch& part : d_stretches) {
        append_coefficients(part, values, part.kept);
    }
    return d_coefficients;
}

SLM_WIDE_LOOPS void
channel_basis::append_coefficients(const stretch& part, const gr_complex* values, int count)
{
    split_vector<longest_stretch> sums;
    const float* row = part.by_bin.data();
    for (const int bin : part.bins) {
        sums.add(values[bin] * d_ramp[bin], row, count);
        row += part.bins.size();
    }
    for (int degree = 0; degree < count; ++degree) {
        d_coefficients.push_back(sums[degree]);
    }
}

void channel_basis::expand(const gr_complex* coefficients, gr_complex* channel) const
{
    for (const stretch& part : d_stretches) {
        const auto count = static_cast<int>(part.bins.size());
        split_vector<longest_stretch> sums;
        for (int degree = 0; degree < part.kept; ++degree) {
            sums.add(*coefficients++, &part.by_degree[degree * count], count);
        }
        for (int n = 0; n < count; ++n) {
            channel[part.bins[n]] = sums[n] * std::conj(d_ramp[part.bins[n]]);
        }
    }
}

} // namespace gr::slm
