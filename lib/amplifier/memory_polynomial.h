// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <vector>

namespace gr::slm {

/*!
 * y[n] = sum over m, k of coefficients[m order + k] v T_k(2 |v| - 1), with v = u[n + ahead - m].
 *
 * Here u is the input over `saturation`, limited to magnitude 1, with silence around it. T_k is
 * Chebyshev's polynomial: plain powers nearly cancel, which single precision could not bear.
 */
SLM_API void apply_memory_polynomial(const std::vector<gr_complex>& coefficients,
                                     int order,
                                     int ahead,
                                     float saturation,
                                     const gr_complex* input,
                                     long count,
                                     gr_complex* output);

} // namespace gr::slm
