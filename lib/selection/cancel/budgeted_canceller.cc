// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/sample_kernels.h"
#include "selection/cancel/ceiling_search.h"
#include "selection/cancel/decision_distance.h"

#include <algorithm>

namespace gr::slm {
namespace {

// The rest of the budget builds the credit that the worst symbols draw on.
constexpr double share_aimed_at = 0.92;
constexpr double most_saved_symbols = 256;
constexpr double averaged_symbols = 256;
constexpr double least_gain = 5e-4;
constexpr size_t rehearsed_symbols = 512;
// Shares of the decision distance, for any one carrier and for the RMS. GNU Radio's equaliser adds
// 0.9 of each error to the next symbol's, which QPSK bears while 1.9 * asin(share / sqrt(2)) is
// under 45 degrees. Under that limit, an RMS error past the second share hardly lowers the rarest
// peaks.
constexpr float most_of_decision_distance = 0.56F;
constexpr double rms_of_decision_distance = 0.25;

} // namespace

budgeted_canceller::budgeted_canceller(int fft_len,
                                       carrier_layout::sptr layout,
                                       float evm_db,
                                       bool coded)
    : d_canceller(fft_len),
      d_layout(std::move(layout)),
      d_distance(coded ? nullptr
                       : std::make_unique<decision_distance_estimator>(fft_len, d_layout)),
      d_original(fft_len),
      d_budget(ceiling_search::budget_of(evm_db)),
      d_ratio(ceiling_search::first_guess(d_budget))
{
    require(!d_layout || d_layout->fft_len() == fft_len,
            "codebook and layout must have one fft_len");
}

budgeted_canceller::~budgeted_canceller() = default;

void budgeted_canceller::cancel(gr_complex* symbol)
{
    cancel(symbol, 1);
}

void budgeted_canceller::cancel_all(gr_complex* symbols, size_t count)
{
    const size_t fft_len = d_original.size();
    std::vector<gr_complex> copy(fft_len);
    for (size_t n = 0; n < std::min(rehearsed_symbols, 32 * count); ++n) {
        std::copy_n(symbols + n % count * fft_len, fft_len, copy.begin());
        cancel(copy.data());
    }
    // The advance comes out of the budget of the symbols that are known to follow.
    const double advanced = std::min(0.05, usual_advance / (static_cast<double>(count) + 1));
    d_advance = d_credit = 0;
    for (size_t n = 0; n < count; ++n) {
        d_credit += advanced * allowance_of(symbols + n * fft_len).energy;
    }
    for (size_t n = 0; n < count; ++n) {
        cancel(symbols + n * fft_len, 1 - advanced);
    }
}

void budgeted_canceller::cancel(gr_complex* symbol, double share)
{
    const auto fft_len = static_cast<int>(d_original.size());
    const double energy = kernels::energy(symbol, fft_len);
    if (!(energy > 0 && energy < 1e30)) {
        return;
    }
    // After a change of level by 20 dB, the old means would take too long to fade.
    if (energy > 100 * d_mean_energy || energy < d_mean_energy / 100) {
        d_count = d_credit = 0;
        if (d_distance) {
            d_distance->reset();
        }
    }
    const allowance own = allowance_of(symbol);
    const double weight = 1 / std::min(++d_count, averaged_symbols);
    d_mean_energy += weight * (energy - d_mean_energy);
    d_mean_allowance += weight * (own.energy - d_mean_allowance);
    const double usual = d_mean_allowance;
    d_credit = std::min(d_credit + share * own.energy, most_saved_symbols * usual);

    std::copy_n(symbol, fft_len, d_original.begin());
    const auto ceiling = static_cast<float>(d_ratio * d_mean_energy);
    const double error = d_canceller.cancel(symbol, d_layout.get(), ceiling,
                                            peak_canceller::usual_clip_depth, own.max_error);
    const double allowed = std::max(d_credit + d_advance * usual, 0.0);
    if (error > allowed) {
        const auto part = static_cast<float>(std::sqrt(allowed / error));
        for (int bin = 0; bin < fft_len; ++bin) {
            symbol[bin] = d_original[bin] + part * (symbol[bin] - d_original[bin]);
        }
    }
    d_credit -= std::min(error, allowed);
    if (usual > 0) {
        d_ratio =
            ceiling_search::next(d_ratio, error / (share_aimed_at * usual), d_count, least_gain);
    }
}

budgeted_canceller::allowance budgeted_canceller::allowance_of(const gr_complex* symbol)
{
    const auto fft_len = static_cast<int>(d_original.size());
    double sum = d_layout ? 0 : kernels::energy(symbol, fft_len);
    for (size_t n = 0; d_layout && n < d_layout->data_bins().size(); ++n) {
        sum += power(symbol[d_layout->data_bins()[n]]);
    }
    if (!(sum > 0 && sum < 1e30)) {
        return {0, 0};
    }
    if (!d_distance) {
        return {d_budget * sum, no_error_limit};
    }
    const float distance = d_distance->update(symbol);
    const double bearable =
        std::pow(rms_of_decision_distance * distance, 2) * std::max(d_distance->carriers(), 1);
    return {std::min(d_budget * sum, bearable), most_of_decision_distance * distance};
}

} // namespace gr::slm
