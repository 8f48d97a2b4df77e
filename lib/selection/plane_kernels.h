// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/comb_planes.h"
#include "selection/fft_plan.h"

// The kernels that lead from a symbol to its planes.
namespace gr::slm::kernels {

//! The sum of |x|^2; `count` is a multiple of 4.
float energy(const gr_complex* symbol, int count);

struct plane_tables {
    const comb_planes::order& order;
    int quarter_len;
    int planes;
    //! The phase ramp that advances a symbol by one plane, in the order of the IFFT's input.
    //! (cos, cos) for each bin, and then (-sin, sin) for each.
    const float* advance;
    //! exp(2j pi m t / N) for combs 1 to 3, each as a real then an imaginary quarter.
    const float* twiddles;
};

/*!
 * Short transforms are fastest side by side in the vector lanes, those of every comb and plane at
 * once. Long ones go one after another, a plane at a time, which stays in the cache.
 */
constexpr bool is_short(int quarter_len)
{
    return quarter_len <= 64;
}

//! `planes` may be the input buffer of a short `ifft`.
void fill_planes(const plane_tables& tables,
                 const gr_complex* symbol,
                 fft_plan& ifft,
                 float* planes);

} // namespace gr::slm::kernels
