// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/carrier_layout.h>

#include <limits>
#include <memory>

namespace gr::slm {

//! The most in-band distortion that a budget may allow, in dB. Past it, peaks fall no further.
constexpr float max_evm_db = -8;
//! The `max_error` that lets a carrier move by any amount.
constexpr float no_error_limit = std::numeric_limits<float>::infinity();

/*!
 * Takes the peaks of an OFDM symbol under a ceiling, by small errors on its data carriers.
 *
 * Every other bin stays exact, so the spectrum does not spread. The errors are uncorrelated with
 * the data, which therefore keeps its scale. One object serves one thread at a time.
 */
class SLM_API peak_canceller
{
public:
    static constexpr int oversample = 4;
    static constexpr float usual_clip_depth = 0.1F;
    //! The same, under the name that programs may already use.
    static constexpr float usual_haste = usual_clip_depth;

    explicit peak_canceller(int fft_len);
    ~peak_canceller();

    /*!
     * Changes a `symbol` in FFT order, and returns the energy of the change.
     *
     * `ceiling` is a power after the unscaled IFFT. A greater `clip_depth`, up to 1, clips further
     * under it: that takes fewer rounds, and more error. Without a `layout`, every bin counts as
     * data. Bins 40 dB or more below the strongest, and a symbol that is not finite, stay. No
     * carrier moves further than `max_error`, even if a peak then stays above the ceiling.
     */
    float cancel(gr_complex* symbol,
                 const carrier_layout* layout,
                 float ceiling,
                 float clip_depth = usual_clip_depth,
                 float max_error = no_error_limit);

    //! The last symbol's fft_len * oversample samples.
    const gr_complex* samples() const;

private:
    class state;
    std::unique_ptr<state> d_state;
};

class decision_distance_estimator;

/*!
 * Cancels the peaks of a stream of symbols, at the lowest ceiling that a budget pays for.
 *
 * If the data is PSK or QAM, every point stays nearer to its own place than to any other, and the
 * RMS error is at most a quarter of the decision distance, whatever the budget. Set `coded` if FEC
 * corrects wrong decisions: then only the budget limits the error.
 */
class SLM_API budgeted_canceller
{
public:
    //! By how many symbols' budgets the errors may run ahead.
    static constexpr int usual_advance = 16;

    budgeted_canceller(int fft_len, carrier_layout::sptr layout, float evm_db, bool coded = false);
    ~budgeted_canceller();

    //! The ceiling follows the symbols' mean power, at any scale.
    void cancel(gr_complex* symbol);
    //! Cancels an array of symbols, whose errors together stay within the budget.
    void cancel_all(gr_complex* symbols, size_t count);

private:
    //! What one symbol may spend: an energy in all, and an amplitude on any one carrier.
    struct allowance {
        double energy;
        float max_error;
    };

    allowance allowance_of(const gr_complex* symbol);
    void cancel(gr_complex* symbol, double share);

    peak_canceller d_canceller;
    carrier_layout::sptr d_layout;
    std::unique_ptr<decision_distance_estimator> d_distance;
    std::vector<gr_complex> d_original;
    double d_budget;
    float d_ratio;
    double d_count = 0;
    double d_mean_energy = 0;
    double d_mean_allowance = 0;
    double d_advance = usual_advance;
    double d_credit = 0;
};

} // namespace gr::slm
