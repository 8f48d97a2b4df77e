// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/frame.h"
#include "link/frame/qam.h"
#include "link/tx/symbol_chooser.h"

#include <algorithm>
#include <random>

namespace gr::slm {

//! Random payload symbols, for the simulations that find a ceiling. They are the same every time,
//! so the same packets make the same bursts.
class trial_symbols
{
public:
    //! So many bins leave about 0.03 dB of error in a ceiling, and take some milliseconds.
    static constexpr int bins_to_simulate = 1 << 17;

    trial_symbols(const symbol_plan& plan, modulation kind, symbol_chooser& chooser)
        : d_plan(plan),
          d_points(qam::of(kind).points()),
          d_chooser(chooser),
          d_data(plan.layout->data_bins().size())
    {
    }

    //! Writes the next symbol's best candidate.
    void next(const symbol_chooser::rule& by, gr_complex* symbol)
    {
        std::generate(d_data.begin(), d_data.end(),
                      [&] { return d_points[d_random() % d_points.size()]; });
        allocate(*d_plan.layout, d_data.data(), d_number++, symbol);
        d_chooser.turn(d_plan.book, by, symbol);
    }

private:
    const symbol_plan& d_plan;
    const std::vector<gr_complex>& d_points;
    symbol_chooser& d_chooser;
    std::vector<gr_complex> d_data;
    std::mt19937 d_random{1};
    size_t d_number = 0;
};

} // namespace gr::slm
