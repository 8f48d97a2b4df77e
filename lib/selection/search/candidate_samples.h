// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/transform/comb_planes.h"

#include <gnuradio/gr_complex.h>

namespace gr::slm::kernels {

//! Writes one candidate, relative to comb 0 as its runs are. `interpolation` divides the planes.
void candidate_samples(const comb_planes::shape& shape,
                       const float* planes,
                       const comb_planes::runs& runs,
                       int interpolation,
                       gr_complex* samples);

} // namespace gr::slm::kernels
