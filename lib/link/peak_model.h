// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::slm {

/*!
 * The peak, in dB over the stream's mean power, that about one symbol in 100,000 exceeds.
 *
 * `power_variance` is that of one carrier's power: 0 for PSK.
 */
float rare_peak_db(int carriers, int candidates, float power_variance);

//! The same, where a search has held each symbol's own PAPR to `target_db`.
float rare_peak_at_target_db(int carriers, float target_db, float power_variance);

} // namespace gr::slm
