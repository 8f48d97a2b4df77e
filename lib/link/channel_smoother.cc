// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/channel_smoother.h"

#include "link/phase_ramp.h"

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

channel_smoother::channel_smoother(const waveform& wave) : d_ramp(wave.fft_len())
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

void channel_smoother::smooth(gr_complex* channel, float noise)
{
    const auto fft_len = static_cast<int>(d_ramp.size());
    gr_complex step;
    for (int bin = 1; bin < fft_len; ++bin) {
        step += channel[bin] * std::conj(channel[bin - 1]);
    }
    fill_carrier_ramp(0, -std::arg(step), fft_len, d_ramp.data());
    for (const stretch& part : d_stretches) {
        smooth_stretch(part, channel, noise);
    }
}

void channel_smoother::smooth_stretch(const stretch& part, gr_complex* channel, float noise) const
{
    const auto count = static_cast<int>(part.bins.size());
    split_vector<longest_stretch> coefficients;
    for (int n = 0; n < count; ++n) {
        const int bin = part.bins[n];
        coefficients.add(channel[bin] * d_ramp[bin], &part.by_bin[n * count], count);
    }
    int kept = 1;
    float gain = 0;
    for (int degree = 1; degree < count; ++degree) {
        gain += power(coefficients[degree]) - cost_of_degree * noise;
        if (gain > 0) {
            kept = degree + 1;
            gain = 0;
        }
    }
    split_vector<longest_stretch> smoothed;
    for (int degree = 0; degree < kept; ++degree) {
        smoothed.add(coefficients[degree], &part.by_degree[degree * count], count);
    }
    for (int n = 0; n < count; ++n) {
        channel[part.bins[n]] = smoothed[n] * std::conj(d_ramp[part.bins[n]]);
    }
}

} // namespace gr::slm
