// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"
#include "common/require.h"
#include "selection/search/comb_search.h"
#include "selection/search/conventional_search.h"

#include <gnuradio/slm/symbol_selector.h>

#include <algorithm>

namespace gr::slm {
namespace {

// Between these energies no power in the search overflows or loses precision.
constexpr float least_energy = 1e-20F;
constexpr float most_energy = 1e25F;
// 10 / ln 10; the natural logarithm is much the faster.
constexpr float db_per_log = 4.3429448F;

} // namespace

symbol_selector::symbol_selector(codebook::sptr book, int oversample)
    : d_book(std::move(book)),
      d_oversample(oversample)
{
    require(d_book != nullptr, "codebook is missing");
    require_power_of_two("oversample", oversample, max_oversample);
    if (d_book->is_class3()) {
        d_search = std::make_unique<comb_search>(d_book, oversample);
    } else {
        d_search = std::make_unique<conventional_search>(d_book, oversample);
    }
    d_rescaled.resize(d_book->fft_len());
}

symbol_selector::~symbol_selector() = default;
symbol_selector::symbol_selector(symbol_selector&&) noexcept = default;
symbol_selector& symbol_selector::operator=(symbol_selector&&) noexcept = default;

selection symbol_selector::select(const gr_complex* symbol, float target_db)
{
    const float energy = d_search->load(symbol);
    if (energy > least_energy && energy < most_energy) {
        d_gain = 1;
        return search(energy, target_db);
    }
    return search_rescaled(symbol, target_db);
}

selection symbol_selector::search(float energy, float target_db)
{
    // The IFFT is unscaled, so the mean power in time is the energy in frequency.
    const float good_enough =
        target_db == no_target_db ? 0 : energy * std::exp(std::min(target_db, 60.0F) / db_per_log);
    const search_outcome outcome = d_search->run(energy, good_enough);
    d_winner = outcome.winner;
    return {d_winner, db_per_log * std::log(outcome.peak / energy), outcome.tried};
}

selection symbol_selector::search_rescaled(const gr_complex* symbol, float target_db)
{
    const int fft_len = d_book->fft_len();
    d_gain = 0;
    if (!std::all_of(symbol, symbol + fft_len, is_finite)) {
        return {0, std::numeric_limits<float>::quiet_NaN(), 1};
    }
    for (int bin = 0; bin < fft_len; ++bin) {
        d_gain = std::max(d_gain, std::abs(std::complex<double>(symbol[bin])));
    }
    if (d_gain == 0) {
        return {0, 0, 1};
    }
    for (int bin = 0; bin < fft_len; ++bin) {
        d_rescaled[bin] = gr_complex(std::complex<double>(symbol[bin]) / d_gain);
    }
    return search(d_search->load(d_rescaled.data()), target_db);
}

void symbol_selector::synthesize(int interpolation, gr_complex* samples)
{
    require_power_of_two("interpolation", interpolation, d_oversample);
    const int count = d_book->fft_len() * interpolation;
    if (d_gain == 0) {
        std::fill_n(samples, count, gr_complex{});
        return;
    }
    d_search->synthesize(d_winner, interpolation, samples);
    if (d_gain != 1) {
        for (int n = 0; n < count; ++n) {
            samples[n] = gr_complex(std::complex<double>(samples[n]) * d_gain);
        }
    }
}

} // namespace gr::slm
