// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/demod/burst_spectra.h"

#include "common/phase_ramp.h"
#include "common/sample_kernels.h"

namespace gr::slm {
namespace {

// Bins this near hold at least 90% of the DC's power.
constexpr int leak_reach = 2;

} // namespace

burst_spectra::burst_spectra(waveform::sptr wave)
    : d_wave(std::move(wave)),
      d_fft_len(d_wave->fft_len()),
      d_fft(d_fft_len, fft_plan::direction::forward),
      d_ramp(d_fft_len)
{
}

void burst_spectra::start(const burst_lock& lock)
{
    d_lock = lock;
    d_phase_step = -two_pi * lock.frequency / d_fft_len;
    fill_ramp(lock.gain, d_phase_step, d_fft_len, d_ramp.data());
    std::copy(d_ramp.begin(), d_ramp.end(), d_fft.in());
    d_fft.execute();
    d_leaks.clear();
    const auto nearest = static_cast<int>(std::lround(-lock.frequency));
    for (int carrier = nearest - leak_reach; carrier <= nearest + leak_reach; ++carrier) {
        const int bin = bin_of(carrier, d_fft_len);
        if (d_wave->preamble()[bin] != gr_complex{}) {
            d_leaks.push_back({bin, d_fft.out()[bin] / (lock.gain * d_fft_len)});
        }
    }
}

const gr_complex* burst_spectra::of(const gr_complex* window)
{
    kernels::mix(window, d_lock.dc, d_ramp.data(), d_fft_len, d_fft.in());
    d_fft.execute();
    return d_fft.out();
}

} // namespace gr::slm
