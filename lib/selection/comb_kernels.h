// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/comb_planes.h"
#include "selection/peak_search.h"

namespace gr::slm::kernels {

//! The sum of |x|^2; `count` is a multiple of 4.
float energy(const gr_complex* symbol, int count);

/*!
 * Lays out one plane. `combs` holds the four quarter-length IFFTs end to end, and `twiddles`
 * exp(2j pi m t / N) for combs 1 to 3, each as a real then an imaginary quarter.
 */
void fill_plane(const gr_complex* combs, const float* twiddles, int quarter_len, float* plane);

//! peak_search::run on filled planes.
search_outcome search_planes(const comb_planes::view& planes,
                             const comb_planes::runs* candidates,
                             int count,
                             float good_enough,
                             float* peaks);

} // namespace gr::slm::kernels
