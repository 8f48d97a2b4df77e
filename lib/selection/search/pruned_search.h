// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/search/peak_search.h"
#include "selection/search/search_state.h"

namespace gr::slm {

/*!
 * Finds the Class III candidate with the lowest peak, by branch and bound. The result is that of
 * plain_class3.cc, but most samples of most candidates are never read.
 *
 * The highest sample that has been read of a candidate is a lower bound on its peak. The bounds
 * come from a copy of the planes at 2x in 16-bit integers, of which a vector holds twice as many as
 * floats. None is too high: the rounding has a known limit, and a sum that wraps around only gets
 * smaller.
 *
 * 1. Each candidate is read one segment at a time, and is set aside once its bound passes a
 * threshold.
 * 2. If none is read to its end, the threshold rises, and those under it are read further.
 * 3. Those that were read to their ends are measured exactly, in floats and lowest bound first,
 * until no bound is left under the lowest peak.
 *
 * It is peak_search::run on filled planes, which search_state::padding values must follow.
 */
search_outcome
pruned_search(search_state& state, const float* planes, float energy, float good_enough);

} // namespace gr::slm
