// SPDX-License-Identifier: GPL-3.0-or-later
#include "amplifier/memory_polynomial.h"

#include "common/require.h"
#include "common/wide_loops.h"

#include <algorithm>
#include <array>

namespace gr::slm {
namespace {

constexpr int max_taps = 64;
constexpr int max_order = 15;
// Samples are taken in stretches that stay in the first cache, and in groups that stay in
// registers.
constexpr int stretch = 512;
constexpr int group = 32;

using plane = std::array<float, stretch + max_taps>;

struct samples {
    plane re, im;
};

//! Scales and limits `u`, and writes the first `order` of Chebyshev's polynomials.
SLM_WIDE_LOOPS void
expand(samples& u, float saturation, int order, std::array<plane, max_order>& terms)
{
#pragma omp simd
    for (size_t n = 0; n < u.re.size(); ++n) {
        const float magnitude = std::sqrt(u.re[n] * u.re[n] + u.im[n] * u.im[n]);
        const float scale = 1 / std::max(magnitude, saturation);
        u.re[n] *= scale;
        u.im[n] *= scale;
        terms[0][n] = 1;
        terms[1][n] = 2 * magnitude * scale - 1;
    }
    for (int k = 2; k < order; ++k) {
#pragma omp simd
        for (size_t n = 0; n < u.re.size(); ++n) {
            terms[k][n] = 2 * terms[1][n] * terms[k - 1][n] - terms[k - 2][n];
        }
    }
}

//! Adds one tap's part to a stretch of `y`, from the samples of `u` that begin at `first`.
SLM_WIDE_LOOPS void add_tap(const gr_complex* coefficients,
                            int order,
                            const std::array<plane, max_order>& terms,
                            const samples& u,
                            int first,
                            samples& y)
{
    for (int start = 0; start < stretch; start += group) {
        std::array<float, group> re;
        std::array<float, group> im;
        re.fill(coefficients->real());
        im.fill(coefficients->imag());
        const int at = first + start;
        for (int k = 1; k < order; ++k) {
            const gr_complex coefficient = coefficients[k];
#pragma omp simd
            for (int n = 0; n < group; ++n) {
                re[n] += coefficient.real() * terms[k][at + n];
                im[n] += coefficient.imag() * terms[k][at + n];
            }
        }
#pragma omp simd
        for (int n = 0; n < group; ++n) {
            y.re[start + n] += re[n] * u.re[at + n] - im[n] * u.im[at + n];
            y.im[start + n] += re[n] * u.im[at + n] + im[n] * u.re[at + n];
        }
    }
}

} // namespace

void apply_memory_polynomial(const std::vector<gr_complex>& coefficients,
                             int order,
                             int ahead,
                             float saturation,
                             const gr_complex* input,
                             long count,
                             gr_complex* output)
{
    require(order > 0 && order <= max_order && coefficients.size() / order <= max_taps,
            "the order must be 1 to 15, with at most 64 taps");
    const int taps = static_cast<int>(coefficients.size()) / order;
    std::array<plane, max_order> terms;
    for (long first = 0; first < count; first += stretch) {
        samples u{};
        const long earliest = first + ahead - (taps - 1);
        const long end = std::min(first + ahead + stretch, count);
        for (long n = std::max(earliest, 0L); n < end; ++n) {
            u.re[n - earliest] = input[n].real();
            u.im[n - earliest] = input[n].imag();
        }
        expand(u, saturation, order, terms);
        samples y{};
        for (int tap = 0; tap < taps; ++tap) {
            add_tap(&coefficients[static_cast<size_t>(tap) * order], order, terms, u,
                    taps - 1 - tap, y);
        }
        const long length = std::min<long>(stretch, count - first);
        for (long n = 0; n < length; ++n) {
            output[first + n] = {y.re[n], y.im[n]};
        }
    }
}

} // namespace gr::slm
