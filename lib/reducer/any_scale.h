// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/sample_kernels.h"

#include <algorithm>
#include <complex>

// Arithmetic in floats on samples that may be of any size.
namespace gr::slm {

//! The sum of |x|^2, at any scale and length. It is finite if the samples are.
inline double energy_of(const gr_complex* samples, int count)
{
    // Floats are faster, and sum this many terms accurately unless the squares leave their range.
    constexpr int batch = 1024;
    double energy = 0;
    for (int first = 0; first < count; first += batch) {
        const int last = std::min(first + batch, count);
        if (const float sum = kernels::energy(samples + first, last - first);
            sum > 1e-25F && sum < 1e35F) {
            energy += sum;
            continue;
        }
        for (int n = first; n < last; ++n) {
            energy += std::norm(std::complex<double>(samples[n]));
        }
    }
    return energy;
}

//! Multiplies twice by the root of `factor`, which may itself be beyond the range of floats.
inline void scale(const gr_complex* samples, int count, double factor, gr_complex* out)
{
    const auto root = static_cast<float>(std::sqrt(factor));
    const auto* parts = reinterpret_cast<const float*>(samples);
    auto* scaled = reinterpret_cast<float*>(out);
#pragma omp simd
    for (int n = 0; n < 2 * count; ++n) {
        scaled[n] = parts[n] * root * root;
    }
}

} // namespace gr::slm
