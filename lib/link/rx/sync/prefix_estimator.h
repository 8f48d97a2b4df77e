// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/sync/burst_record.h"
#include "link/rx/sync/synchronizer.h"

namespace gr::slm {

struct burst_offsets {
    //! In carriers.
    double frequency;
    //! How much later each symbol comes than the last, in samples.
    double drift;
};

/*!
 * Estimates the frequency offset and the sampling clock's drift from a whole burst's cyclic
 * prefixes, which needs no channel estimate and no decisions.
 *
 * For each place n in the symbol period, c(n) is the sum of r(n + N) conj(r(n)) over a group of
 * symbols. The angle of the sum of c(n) over the prefix is 2 pi times the offset in carriers,
 * modulo 1. The centroid of c(n) is the group's timing t(g), and the drift is the slope of a line
 * through those, drawn towards 0 by the likely difference between two clocks:
 *
 *     drift = sum of time(g) t(g) / (sum of time(g)^2 + (timing deviation / clock deviation)^2)
 */
burst_offsets measure_prefixes(const waveform& wave,
                               const burst_record& record,
                               const burst_lock& lock,
                               int symbols);

} // namespace gr::slm
