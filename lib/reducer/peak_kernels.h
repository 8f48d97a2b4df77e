// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reducer/point_planes.h"

// `signal` has room for a pulse and its padding around every point that is named.
namespace gr::slm::kernels {

//! Adds `weight` times the pulse, with its middle on point `middle`.
void add_pulse(point_planes& signal, int middle, const pulse& shape, gr_complex weight);

/*!
 * Goes once over the points from `first` up to `last`, and brings each peak that is over
 * `tolerated` down to `ceiling`, with a pulse that keeps its phase. Returns their number.
 * `last` is the point of a sample.
 */
int cancel_peaks(
    point_planes& signal, int first, int last, const pulse& shape, float ceiling, float tolerated);

} // namespace gr::slm::kernels
