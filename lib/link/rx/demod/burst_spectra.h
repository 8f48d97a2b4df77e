// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/complex_math.h"
#include "link/rx/sync/synchronizer.h"

namespace gr::slm {

/*!
 * Transforms the symbols of one burst, free of DC and of the frequency offset.
 *
 * It also refines the DC by recursive least squares. The frequency correction spreads a DC over the
 * bins k with known shares s(k), so errors e(k) there move the estimate by the sum of
 * e(k) conj(s(k)), over the sum of all |s(k)|^2 so far.
 */
class burst_spectra
{
public:
    explicit burst_spectra(waveform::sptr wave);

    void start(const burst_lock& lock);

    //! The spectrum of a `window`, in FFT order; valid until the next call. It has yet to be turned
    //! by its `phase_at`, which callers add to a turn of their own at no cost.
    const gr_complex* of(const gr_complex* window);
    //! The phase that undoes the frequency offset from the first window to the one at `place`.
    double phase_at(int64_t place) const
    {
        return d_phase_step * static_cast<double>(place - d_lock.window);
    }

    //! Learns what DC is left from `error(bin)`, the last spectrum, not yet turned, less what was
    //! expected there.
    template <class Error>
    void refine_dc(Error error)
    {
        gr_complex sum;
        for (const leak& entry : d_leaks) {
            sum += error(entry.bin) * std::conj(entry.share);
            d_lock.dc_symbols += power(entry.share);
        }
        // A memory of 64 symbols at the most lets the estimate follow a DC that drifts.
        d_lock.dc_symbols = std::min(d_lock.dc_symbols, 64.0F);
        d_lock.dc += sum / (d_lock.dc_symbols * d_lock.gain * d_fft_len);
    }

private:
    //! The frequency correction moves DC among the carriers.
    struct leak {
        int bin;
        gr_complex share;
    };

    waveform::sptr d_wave;
    int d_fft_len;
    fft_plan d_fft;
    burst_lock d_lock{};
    std::vector<gr_complex> d_ramp;
    std::vector<leak> d_leaks;
    double d_phase_step = 0;
};

} // namespace gr::slm
