// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/complex_math.h"

#include <algorithm>

namespace gr::slm {

//! Multiplies by a constant, in a form that compilers vectorise well. `in` may be `out`.
inline void multiply(const gr_complex* in, gr_complex by, int count, gr_complex* out)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    const float cos = by.real();
    const float sin = by.imag();
    const float minus_sin = -sin;
    for (int n = 0; n < 2 * count; n += 2) {
        const float re = from[n];
        const float im = from[n + 1];
        to[n] = re * cos + im * minus_sin;
        to[n + 1] = im * cos + re * sin;
    }
}

//! Writes first * exp(j n step). Doubling the finished part keeps rounding errors from piling up.
inline void fill_ramp(gr_complex first, double step, int count, gr_complex* out)
{
    out[0] = first;
    std::complex<double> stride = std::polar(1.0, step);
    for (int done = 1; done < count; done *= 2, stride *= stride) {
        multiply(out, gr_complex(stride), std::min(done, count - done), out + done);
    }
}

//! Writes exp(j (phase + k step)) for each carrier k, in FFT order.
inline void fill_carrier_ramp(double phase, double step, int fft_len, gr_complex* out)
{
    const int half = fft_len / 2;
    fill_ramp(quick_phasor(phase), step, half, out);
    multiply(out, quick_phasor(-step * half), half, out + half);
}

//! The phase + k step of each carrier k, in the form that vector kernels take.
struct carrier_phases {
    carrier_phases(double phase, double per_carrier, int fft_len)
        : lowest(wrapped(phase - per_carrier * fft_len / 2)),
          step(wrapped(per_carrier))
    {
    }

    float lowest;
    float step;
};

} // namespace gr::slm
