// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/transform/comb_planes.h"

#include <vector>

namespace gr::slm::kernels {

/*!
 * The candidate with the least sum of max(|x|^2 - level, 0)^2 over the samples x of all planes.
 *
 * That is nearly proportional to the energy above the power `level`, which is what a canceller has
 * to remove. The lowest index wins a tie. A vector's worth of values must follow the planes.
 */
int least_excess(const comb_planes::shape& shape,
                 const float* planes,
                 const std::vector<comb_planes::runs>& candidates,
                 float level);

} // namespace gr::slm::kernels
