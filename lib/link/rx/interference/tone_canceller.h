// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/channel/drift_filter.h"
#include "link/rx/interference/tone_finder.h"

namespace gr::slm {

/*!
 * Subtracts steady tones from a stream, without delay.
 *
 * After each chunk of N / 2 samples, the error e of a tone is the mean of what is left, turned back
 * by the tone's frequency. A Kalman filter moves the amplitude a by its gain times e, and the
 * frequency by its rate's gain times Im(e / a). All that is left counts as measurement noise, so
 * the filter learns fast between bursts and slowly under them, and takes hardly any of the signal
 * away.
 */
class tone_canceller
{
public:
    explicit tone_canceller(int fft_len) : d_chunk_len(fft_len / 2) {}

    //! The tones were fitted to the next `fitted` samples, among `noise` of that power.
    void start(const std::vector<tone>& tones, float noise, int fitted);
    bool is_active() const { return !d_tracks.empty(); }
    void clean(const gr_complex* in, size_t count, gr_complex* out);

private:
    struct track {
        slm::tone tone;
        drift_filter kalman;
        std::vector<gr_complex> ramp;
    };

    void predict();
    void learn();

    int d_chunk_len;
    std::vector<track> d_tracks;
    std::vector<gr_complex> d_predicted;
    std::vector<gr_complex> d_raw;
};

} // namespace gr::slm
