// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/sample_kernels.h"

namespace gr::slm {

/*!
 * A bin at or under this power is empty: 40 dB below the strongest. That is above the rounding
 * noise that an FFT or 12-bit samples leave in a guard band, and below 4096-QAM's inner points.
 */
inline float empty_bin_power(const gr_complex* symbol, int fft_len)
{
    return 1e-4F * kernels::peak_power(symbol, fft_len);
}

} // namespace gr::slm
