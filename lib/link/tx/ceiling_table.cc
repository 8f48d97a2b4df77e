// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tx/ceiling_table.h"

#include "link/frame/frame.h"
#include "link/frame/qam.h"
#include "selection/cancel/ceiling_search.h"

#include <algorithm>
#include <random>

namespace gr::slm {
namespace {

// This many leave about 0.03 dB of error in the ceiling, and take some milliseconds.
constexpr int simulated_bins = 1 << 17;
// Only a slider that is moved for long reaches this; it bounds the memory.
constexpr size_t most_known = 256;

} // namespace

float ceiling_table::ceiling(mode how,
                             float target_db,
                             double budget,
                             float clip_depth,
                             symbol_selector& selector,
                             peak_canceller& canceller)
{
    const std::tuple key{how.number(), target_db, budget, clip_depth};
    if (const auto known = d_known.find(key); known != d_known.end()) {
        return known->second;
    }
    const symbol_plan& plan = d_wave->payload(how);
    const std::vector<gr_complex>& points = qam::of(how.modulation).points();
    std::vector<gr_complex> data(plan.layout->data_bins().size());
    std::vector<gr_complex> symbol(d_wave->fft_len());
    const float mean = symbol_power(*plan.layout);
    // A fixed seed makes the same bursts from the same packets.
    std::mt19937 random(1);
    float ratio = ceiling_search::first_guess(budget);
    for (int number = 0; number < simulated_bins / d_wave->fft_len(); ++number) {
        std::generate(data.begin(), data.end(), [&] { return points[random() % points.size()]; });
        allocate(*plan.layout, data.data(), number, symbol.data());
        plan.book->apply(selector.select(symbol.data(), target_db).index, symbol.data(),
                         symbol.data());
        const float error =
            canceller.cancel(symbol.data(), plan.layout.get(), ratio * mean, clip_depth);
        const double share = budget * static_cast<double>(data.size());
        ratio = ceiling_search::next(ratio, error / share, number, 0);
    }
    if (d_known.size() == most_known) {
        d_known.clear();
    }
    return d_known[key] = ratio * mean;
}

} // namespace gr::slm
