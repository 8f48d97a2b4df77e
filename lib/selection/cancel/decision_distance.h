// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/peak_canceller.h>

namespace gr::slm {

/*!
 * Finds a stream's decision distance: half the distance between neighbouring points.
 *
 * It knows PSK and QAM on a square grid, at any scale. It reads only what selection leaves
 * unchanged, so the symbols may be selected or not.
 */
class decision_distance_estimator
{
public:
    //! Without a `layout`, every carrier in use is read, and pilots are outvoted.
    decision_distance_estimator(int fft_len, carrier_layout::sptr layout);

    //! Takes the next symbol, in FFT order. Infinite while no constellation has been recognised.
    float update(const gr_complex* symbol);
    //! How many data carriers the last symbol used.
    int carriers() const { return static_cast<int>(d_bins.size()); }
    void reset() { d_current = d_previous = {}; }

private:
    //! The finest constellations in a run of symbols.
    struct finest {
        float qam_distance = no_error_limit;
        int psk_order = 0;
        int symbols = 0;
    };

    void read_powers(const gr_complex* symbol);
    bool is_quorum(size_t votes, size_t voters) const;
    float qam_distance(float ring_power) const;
    int psk_order(const gr_complex* symbol, float ring_power);

    int d_fft_len;
    carrier_layout::sptr d_layout;
    std::vector<int> d_bins;
    std::vector<float> d_powers;
    std::vector<gr_complex> d_on_ring;
    std::vector<gr_complex> d_turns;
    finest d_current;
    finest d_previous;
};

} // namespace gr::slm
