// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tx/auto_budget.h"

#include "link/tx/budgets.h"
#include "link/tx/trial_symbols.h"
#include "selection/cancel/ceiling_search.h"
#include "selection/cancel/excess_kernels.h"

namespace gr::slm {
namespace {

// The energy that the limiter cuts off, against the signal's. A fifth of it falls into each
// neighbouring channel, which takes the default waveform's leakage from -37.5 to -36.2 dB.
constexpr float most_cut_db = -35;

// The rest of these constants are empirical; bench/link_ladder.py measures the range they give.

// Without a code, the rare symbols that are cut most decide, so the cut stays this far under the
// noise that the mode can bear.
constexpr float uncoded_cut_below_noise_db = 13.5F;
// The clipper's step grows from 0 to 1 as the SNR that a mode needs falls below this.
constexpr float snr_without_step_db = 20.5F;
constexpr float step_per_db = 0.075F;
// Its error stays this far under the noise that the mode can bear, and further for each dB of SNR,
// as the limiter's error then counts too.
constexpr float error_below_noise_db = 10.2F;
constexpr float error_per_snr_db = 0.15F;
// The share of the clipping level above which a candidate's energy counts.
constexpr float choice_share = 0.8F;
// The most error in any one symbol, against the noise that the mode can bear.
constexpr float uncoded_symbol_error_db = -1.5F;
constexpr float coded_symbol_error_db = 3;
// Where every peak must be cancelled, more error costs the receiver more than the sender gains.
constexpr float stated_below_noise_db = 10.5F;
constexpr float highest_stated_db = -12;

float ratio_of(float db)
{
    return std::pow(10.0F, db / 10);
}

//! At 0, the peaks are left to the limiter alone.
float step_for(mode how)
{
    return bounded((snr_without_step_db - needed_snr_db(how)) * step_per_db, 0, 1);
}

float error_for(mode how)
{
    return ratio_of(-(1 + error_per_snr_db) * needed_snr_db(how) - error_below_noise_db);
}

float most_cut_for(mode how)
{
    const float uncoded_db = -needed_snr_db(how) - uncoded_cut_below_noise_db;
    return ratio_of(how.fec == fec::none ? std::min(most_cut_db, uncoded_db) : most_cut_db);
}

//! Transforms a symbol with the zero-padded `inverse` of `count` points. Returns the mean power
//! that the limiter would cut off, which is comparable to the energy of the bins.
float synthesize(const gr_complex* symbol, int fft_len, fft_plan& inverse, int count, float ceiling)
{
    const int half = fft_len / 2;
    std::copy_n(symbol, half, inverse.in());
    std::copy_n(symbol + half, half, inverse.in() + count - half);
    inverse.execute();
    return kernels::excess_energy(inverse.out(), ceiling, count) / static_cast<float>(count);
}

//! The factor by which the data carriers of `after` hold those of `before`.
float data_scale(const std::vector<gr_complex>& before,
                 const std::vector<gr_complex>& after,
                 const carrier_layout& layout)
{
    float product = 0;
    float energy = 0;
    for (size_t first = 0; first < before.size(); first += layout.fft_len()) {
        for (const int bin : layout.data_bins()) {
            product += (after[first + bin] * std::conj(before[first + bin])).real();
            energy += power(before[first + bin]);
        }
    }
    return product / energy;
}

} // namespace

std::optional<float> auto_budget::stated_instead(const waveform& wave, mode how)
{
    if (wave.window() <= wave.prefix() / 8) {
        return std::nullopt;
    }
    return std::min(-needed_snr_db(how) - stated_below_noise_db, highest_stated_db);
}

auto_budget::auto_budget(waveform::sptr wave, int interpolation, burst_shaper& shaper)
    : d_wave(std::move(wave)),
      d_fft_len(d_wave->fft_len()),
      d_interpolation(interpolation),
      d_shaper(shaper),
      d_clipper(d_fft_len),
      d_inverse(d_fft_len * interpolation, fft_plan::direction::inverse)
{
}

symbol_chooser::rule auto_budget::prepare(mode how, float target_db, symbol_chooser& chooser)
{
    d_mode = how;
    d_levels = remembered(d_known, {how.number(), target_db},
                          [&] { return simulate(target_db, chooser); });
    return rule_for(d_levels, target_db);
}

//! For the limiter alone, the lowest peak is as good a choice as the least energy.
symbol_chooser::rule auto_budget::rule_for(const levels& at, float target_db) const
{
    return {target_db, step_for(d_mode) > 0 ? choice_share * at.clip_level : 0};
}

//! Finds the levels at which the clipper and the limiter each spend what they may.
auto_budget::levels auto_budget::simulate(float target_db, symbol_chooser& chooser)
{
    // The first steps only come near, from a guess of 4.5 dB. The later ones average.
    constexpr float first_guess = 2.8F;
    constexpr int first_steps = 16;
    constexpr int later_steps = trial_symbols::bins_to_simulate / waveform::max_fft_len;
    const symbol_plan& plan = d_wave->payload(d_mode);
    const float mean = symbol_power(*plan.layout);
    const int count = waveform::max_fft_len / d_fft_len;
    const float most_cut = most_cut_for(d_mode) * mean * static_cast<float>(count);
    const float most_error =
        error_for(d_mode) * static_cast<float>(plan.layout->data_bins().size() * count);
    const int samples = d_fft_len * peak_canceller::oversample;
    fft_plan inverse(samples, fft_plan::direction::inverse);
    trial_symbols trial(plan, d_mode.modulation, chooser);
    std::vector<gr_complex> symbols(count * d_fft_len);
    levels at{first_guess * mean, first_guess * mean, 1};
    for (int step = -first_steps; step < later_steps; ++step) {
        for (int n = 0; n < count; ++n) {
            trial.next(rule_for(at, target_db), &symbols[n * d_fft_len]);
        }
        clip(at, symbols, 0);
        float cut = 0;
        for (int n = 0; n < count; ++n) {
            cut += synthesize(&d_clipped[n * d_fft_len], d_fft_len, inverse, samples, at.ceiling);
        }
        const int averaged = std::max(step, 0);
        const auto next = [&](float level, float spent) {
            return std::max(mean * ceiling_search::next(level / mean, spent, averaged, 0),
                            d_shaper.preamble_peak());
        };
        const float error = squared_distance(symbols.data(), d_clipped.data(), symbols.size());
        at.clip_level = next(at.clip_level, error / most_error);
        at.ceiling = next(at.ceiling, cut / most_cut);
        const float weight = 4 / static_cast<float>(averaged + 4);
        at.data_gain += weight * (1 - data_scale(symbols, d_clipped, *plan.layout));
    }
    return at;
}

void auto_budget::clip(const levels& at,
                       const std::vector<gr_complex>& symbols,
                       size_t header_symbols)
{
    const polyphase_clipper::settings how{at.clip_level, step_for(d_mode), at.data_gain};
    const size_t first = header_symbols * d_fft_len;
    d_clipped.resize(symbols.size());
    d_clipper.clip(symbols.data(), header_symbols, *d_wave->header().layout, how, d_clipped.data());
    d_clipper.clip(&symbols[first], (symbols.size() - first) / d_fft_len,
                   *d_wave->payload(d_mode).layout, how, &d_clipped[first]);
}

void auto_budget::shape(const std::vector<gr_complex>& symbols, std::optional<float> gain)
{
    // A rare burst has a peak whose removal could lose it. Each try gives it 0.25 dB more room.
    levels at = d_levels;
    while (shape_under(at, symbols, gain) > 1) {
        at = {1.06F * at.clip_level, 1.06F * at.ceiling, 1 + 0.8F * (at.data_gain - 1)};
    }
}

//! Returns the payload's error, the limiter's included, as a share of what the mode can bear.
float auto_budget::shape_under(const levels& at,
                               const std::vector<gr_complex>& symbols,
                               std::optional<float> gain)
{
    const size_t count = symbols.size() / d_fft_len;
    const size_t header_symbols = d_wave->header_symbols();
    clip(at, symbols, header_symbols);
    d_shaper.start(count, gain.value_or(0.9999F / std::sqrt(at.ceiling)));
    float sum = 0;
    float worst = 0;
    for (size_t number = 0; number < count; ++number) {
        const gr_complex* clipped = &d_clipped[number * d_fft_len];
        const float cut =
            synthesize(clipped, d_fft_len, d_inverse, d_fft_len * d_interpolation, at.ceiling);
        d_shaper.append(d_inverse.out());
        if (number >= header_symbols) {
            const float error =
                cut + squared_distance(clipped, &symbols[number * d_fft_len], d_fft_len);
            sum += error;
            worst = std::max(worst, error);
        }
    }
    const float symbol_db =
        d_mode.fec == fec::none ? uncoded_symbol_error_db : coded_symbol_error_db;
    const float mean = sum / static_cast<float>(count - header_symbols);
    const auto carriers = static_cast<float>(d_wave->payload(d_mode).layout->data_bins().size());
    return std::max(mean / ratio_of(bearable_evm_db(d_mode)),
                    worst / ratio_of(symbol_db - needed_snr_db(d_mode))) /
           carriers;
}

} // namespace gr::slm
