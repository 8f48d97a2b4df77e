// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/qam.h"

namespace gr::slm {

/*!
 * The peak, in dB over the stream's mean power, that a few symbols in 100,000 exceed.
 *
 * By Rice's rate of level crossings, one candidate of K carriers passes the power ratio x with the
 * probability 1 - exp(-K sqrt(pi x / 3) exp(-x)). All U pass it with that to the power of U.
 */
float rare_peak_db(int carriers, int candidates, const qam& points);

//! The same, where a search has held each symbol's own PAPR to `target_db`.
float rare_peak_at_target_db(int carriers, float target_db, const qam& points);

} // namespace gr::slm
