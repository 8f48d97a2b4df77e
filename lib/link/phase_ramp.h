// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/complex_math.h"

#include <algorithm>

namespace gr::slm {

//! Writes first * exp(j n step). Doubling the finished part keeps rounding errors from piling up.
inline void fill_ramp(gr_complex first, double step, int count, gr_complex* out)
{
    out[0] = first;
    std::complex<double> turn = std::polar(1.0, step);
    for (int done = 1; done < count; done *= 2, turn *= turn) {
        std::transform(out, out + std::min(done, count - done), out + done,
                       [by = gr_complex(turn)](gr_complex value) { return value * by; });
    }
}

//! Writes exp(j (phase + k step)) for each carrier k, in FFT order.
inline void fill_carrier_ramp(double phase, double step, int fft_len, gr_complex* out)
{
    const int half = fft_len / 2;
    fill_ramp(phasor(phase), step, half, out);
    std::transform(out, out + half, out + half,
                   [by = phasor(-step * half)](gr_complex value) { return value * by; });
}

} // namespace gr::slm
