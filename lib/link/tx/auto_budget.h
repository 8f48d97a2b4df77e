// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/tx/burst_shaper.h"
#include "link/tx/symbol_chooser.h"
#include "selection/cancel/polyphase_clipper.h"

namespace gr::slm {

/*!
 * Makes the bursts of evm_db = "auto", which aims for the most range within a limit on leakage.
 *
 * The limiter removes a peak with the least error, but spills it into the neighbouring channels.
 * Clipping and filtering spills nothing, but costs more error. So the limiter gets as much as the
 * leakage allows, and the more noise a mode bears, the harder the peaks are clipped and filtered
 * before it.
 */
class auto_budget
{
public:
    //! A window longer than the default one is chosen for its low leakage, which the limiter would
    //! spoil. Such a waveform gets the budget that this returns, and every peak is cancelled.
    static std::optional<float> stated_instead(const waveform& wave, mode how);

    auto_budget(waveform::sptr wave, int interpolation, burst_shaper& shaper);

    //! Prepares for the next burst, and returns how to choose its candidates. The first time for
    //! each setting, that takes a simulation.
    symbol_chooser::rule prepare(mode how, float target_db, symbol_chooser& chooser);
    //! Gives the shaper a burst of these chosen symbols. Without a `gain`, the ceiling is put at
    //! full scale.
    void shape(const std::vector<gr_complex>& symbols, std::optional<float> gain);

private:
    struct levels {
        //! Where the clipper cuts, and where the limiter does, as powers after the unscaled IFFT.
        float clip_level;
        float ceiling;
        //! Makes up for the shrinking of the data, so that QAM keeps its scale on average.
        float data_gain;
    };

    levels simulate(float target_db, symbol_chooser& chooser);
    symbol_chooser::rule rule_for(const levels& at, float target_db) const;
    void clip(const levels& at, const std::vector<gr_complex>& symbols, size_t header_symbols);
    float shape_under(const levels& at,
                      const std::vector<gr_complex>& symbols,
                      std::optional<float> gain);

    const waveform::sptr d_wave;
    const int d_fft_len;
    const int d_interpolation;
    burst_shaper& d_shaper;
    polyphase_clipper d_clipper;
    fft_plan d_inverse;
    std::vector<gr_complex> d_clipped;
    //! By the mode's number and the target.
    std::map<std::pair<int, float>, levels> d_known;
    mode d_mode;
    levels d_levels{};
};

} // namespace gr::slm
