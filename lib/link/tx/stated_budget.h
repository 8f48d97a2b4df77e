// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/tx/burst_shaper.h"
#include "link/tx/burst_verifier.h"
#include "link/tx/symbol_chooser.h"

#include <gnuradio/slm/peak_canceller.h>

namespace gr::slm {

//! Makes the bursts whose `evm_db` is a number: every peak is cancelled down to a ceiling, which is
//! as low as that budget allows.
class stated_budget
{
public:
    stated_budget(waveform::sptr wave, int interpolation, burst_shaper& shaper);

    //! Prepares for the next burst. The first time for each setting, that takes a simulation.
    void prepare(mode how, float evm_db, float target_db, symbol_chooser& chooser);
    //! Gives the shaper a burst of these chosen symbols. Without a `gain`, the ceiling is put at
    //! full scale.
    void shape(const std::vector<gr_complex>& symbols, std::optional<float> gain);

private:
    struct burst_error {
        //! In the payload, over the data's power.
        double mean = 0;
        //! Whether the header was changed, or the payload.
        bool is_any = false;
        //! The lowest ceiling, from the one that was asked for, under which every symbol fits.
        float ceiling = 0;
    };

    float simulate(float target_db, symbol_chooser& chooser);
    burst_error
    shape_under(float ceiling, const std::vector<gr_complex>& symbols, std::optional<float> gain);
    float peak() const;

    const waveform::sptr d_wave;
    const int d_interpolation;
    burst_shaper& d_shaper;
    peak_canceller d_canceller;
    burst_verifier d_verifier;
    std::vector<gr_complex> d_symbol;
    //! Powers after the unscaled IFFT, by the mode's number, the target and the budget.
    std::map<std::tuple<int, float, double>, float> d_ceilings;
    mode d_mode;
    //! A ratio of powers.
    double d_budget = 0;
    float d_ceiling = 0;
};

} // namespace gr::slm
