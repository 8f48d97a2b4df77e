// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>
#include <cmath>

namespace gr::slm {

constexpr double two_pi = 6.283185307179586476925;

inline gr_complex phasor(double radians)
{
    return {static_cast<float>(std::cos(radians)), static_cast<float>(std::sin(radians))};
}

//! The same angle between -pi and pi, where a float holds it to 2e-7 radians.
inline float wrapped(double radians)
{
    const auto whole_turns = static_cast<double>(std::llrint(radians * (1 / two_pi)));
    return static_cast<float>(radians - two_pi * whole_turns);
}

//! Faster than `phasor`, but only as exact as `wrapped`.
inline gr_complex quick_phasor(double radians)
{
    return std::polar(1.0F, wrapped(radians));
}

//! j to the given power.
inline gr_complex quarter_turn(int turns)
{
    constexpr std::array<gr_complex, 4> powers{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    return powers[turns & 3];
}

//! |z|^2; std::norm may take a square root first.
inline float power(gr_complex z)
{
    return z.real() * z.real() + z.imag() * z.imag();
}

inline bool is_finite(gr_complex z)
{
    return std::isfinite(z.real()) && std::isfinite(z.imag());
}

inline float squared_distance(const gr_complex* first, const gr_complex* second, size_t count)
{
    const auto* a = reinterpret_cast<const float*>(first);
    const auto* b = reinterpret_cast<const float*>(second);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t n = 0; n < 2 * count; ++n) {
        sum += (a[n] - b[n]) * (a[n] - b[n]);
    }
    return sum;
}

inline gr_complex mean(const gr_complex* samples, int count)
{
    float re = 0;
    float im = 0;
#pragma omp simd reduction(+ : re, im)
    for (int n = 0; n < count; ++n) {
        re += samples[n].real();
        im += samples[n].imag();
    }
    return gr_complex(re, im) / static_cast<float>(count);
}

inline float mean_power(const gr_complex* samples, int count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int n = 0; n < 2 * count; ++n) {
        sum += parts[n] * parts[n];
    }
    return sum / static_cast<float>(count);
}

//! Like std::clamp, but a NaN becomes `least`.
inline float bounded(float value, float least, float most)
{
    const float raised = value > least ? value : least;
    return raised < most ? raised : most;
}

inline int bin_of(int carrier, int fft_len)
{
    return carrier < 0 ? carrier + fft_len : carrier;
}

//! The carrier of an FFT bin; bin N/2 counts as negative, as in GNU Radio.
inline int carrier_of(int bin, int fft_len)
{
    return bin < fft_len / 2 ? bin : bin - fft_len;
}

} // namespace gr::slm
