// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/interference/interference_meter.h"

namespace gr::slm {

/*!
 * Takes interference down to its floor, and lets the rest of the band pass:
 *
 *     |G(k)|^2 = min(1, floor / P(k))
 *
 * It has the minimum phase for that magnitude, found from the cepstrum, so it adds no delay and the
 * last packet never waits in it. To the rest of the receiver it is a part of the channel, in which
 * the notched carriers have faded and therefore count for little.
 */
class notch_filter
{
public:
    //! With half as many, a notch is so wide that QPSK needs more than 6 dB of SNR.
    static constexpr int taps = 256;

    notch_filter();

    bool is_active() const { return !d_taps.empty(); }
    //! Whether it leaves too little of this interference to matter to a signal of `signal_bins`.
    bool suppresses(const interference& found, int signal_bins) const;
    //! Notches `found`, and less deeply what it notched before.
    void design(const interference& found);
    void clear();

    //! Also reads the `taps` - 1 samples before `in`.
    void apply(const gr_complex* in, size_t count, gr_complex* out) const;

private:
    fft_plan d_forward;
    fft_plan d_inverse;
    //! P(k), widened, and |G(k)|^2.
    std::vector<double> d_notched;
    std::vector<double> d_gains;
    std::vector<gr_complex> d_taps;
};

} // namespace gr::slm
