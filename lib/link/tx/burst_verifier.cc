// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tx/burst_verifier.h"

#include "common/complex_math.h"

namespace gr::slm {

burst_verifier::burst_verifier(waveform::sptr wave, int interpolation)
    : d_wave(std::move(wave)),
      d_interpolation(interpolation)
{
}

bool burst_verifier::decodes(const std::vector<gr_complex>& burst, bool is_limited)
{
    if (!d_receiver) {
        d_receiver.emplace(d_wave);
    }
    // The receiver's last FFT window may reach past the burst's end.
    const size_t count = burst.size() / d_interpolation;
    d_samples.assign(count + d_wave->symbol_len(), 0);
    for (size_t n = 0; n < count; ++n) {
        const gr_complex sample = burst[n * d_interpolation];
        d_samples[n] = is_limited && power(sample) > 1 ? sample / std::abs(sample) : sample;
    }
    bool is_intact = false;
    d_receiver->feed(d_samples.data(), d_samples.size(),
                     [&](const reception& got) { is_intact = got.intact; });
    if (!is_intact) {
        // After a failure it may be waiting for more of this burst, or cancelling a supposed tone.
        d_receiver.reset();
    }
    return is_intact;
}

} // namespace gr::slm
