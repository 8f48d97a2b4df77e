// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tx/stated_budget.h"

#include "common/sample_kernels.h"
#include "link/tx/budgets.h"
#include "link/tx/trial_symbols.h"
#include "selection/cancel/ceiling_search.h"

namespace gr::slm {
namespace {

// A receiver's own tracking adds a little to the error. Aiming lower still spares most long
// bursts a second try.
constexpr double share_sent = 0.96;
constexpr double share_aimed_at = 0.92;
// Without a code, no carrier moves by more than this share of the decision distance. The rest is
// left for the errors of the receiver's own tracking.
constexpr float most_of_decision_distance = 0.8F;
// Steps of the ceiling: 0.05 dB for a symbol that does not fit under it, and 0.2 dB, which is about
// 1 dB less error, for a burst that does not decode.
constexpr float step_to_fit = 1.012F;
constexpr float step_to_decode = 1.047F;
constexpr float clearance = 0.9999F;

//! The power of the overspending by which to raise the ceiling; small budgets are steeper.
float step_for(double budget)
{
    return static_cast<float>(-0.8 / std::log(budget));
}

} // namespace

stated_budget::stated_budget(waveform::sptr wave, int interpolation, burst_shaper& shaper)
    : d_wave(std::move(wave)),
      d_interpolation(interpolation),
      d_shaper(shaper),
      d_canceller(d_wave->fft_len()),
      d_verifier(d_wave, interpolation),
      d_symbol(d_wave->fft_len())
{
}

void stated_budget::prepare(mode how, float evm_db, float target_db, symbol_chooser& chooser)
{
    d_mode = how;
    // Steps keep a slider from asking for a new simulation at each burst.
    d_budget =
        ceiling_search::budget_of(std::floor(std::min(evm_db, bearable_evm_db(how)) * 8) / 8);
    d_ceiling = remembered(d_ceilings, {how.number(), target_db, d_budget},
                           [&] { return simulate(target_db, chooser); });
}

float stated_budget::simulate(float target_db, symbol_chooser& chooser)
{
    const symbol_plan& plan = d_wave->payload(d_mode);
    const float mean = symbol_power(*plan.layout);
    const double share =
        share_aimed_at * d_budget * static_cast<double>(plan.layout->data_bins().size());
    trial_symbols trial(plan, d_mode.modulation, chooser);
    float ratio = ceiling_search::first_guess(share_aimed_at * d_budget);
    for (int number = 0; number < trial_symbols::bins_to_simulate / d_wave->fft_len(); ++number) {
        trial.next({target_db}, d_symbol.data());
        const float error = d_canceller.cancel(d_symbol.data(), plan.layout.get(), ratio * mean);
        ratio = ceiling_search::next(ratio, error / share, number, 0);
    }
    return std::max(ratio * mean, d_shaper.preamble_peak());
}

void stated_budget::shape(const std::vector<gr_complex>& symbols, std::optional<float> gain)
{
    float ceiling = d_ceiling;
    for (float step_scale = 1;; step_scale *= 1.5F) {
        const burst_error error = shape_under(ceiling, symbols, gain);
        const auto spent = static_cast<float>(error.mean / (share_sent * d_budget));
        if (error.ceiling > ceiling) {
            ceiling = error.ceiling;
        } else if (spent > 1) {
            ceiling *= std::pow(1.03F * spent, step_scale * step_for(d_budget));
        } else if (error.is_any && !d_verifier.decodes(d_shaper.burst(), !gain)) {
            // The limiter's work under a back-off that was asked for is not the canceller's fault.
            ceiling *= std::pow(step_to_decode, step_scale);
        } else {
            return;
        }
    }
}

stated_budget::burst_error stated_budget::shape_under(float ceiling,
                                                      const std::vector<gr_complex>& symbols,
                                                      std::optional<float> gain)
{
    const size_t fft_len = d_symbol.size();
    const size_t count = symbols.size() / fft_len;
    d_shaper.start(count, gain.value_or(clearance / std::sqrt(ceiling)));
    const float max_error = d_mode.fec == fec::none
                                ? most_of_decision_distance * qam::of(d_mode.modulation).half_step()
                                : no_error_limit;
    const symbol_plan& payload = d_wave->payload(d_mode);
    const size_t header_symbols = d_wave->header_symbols();
    const auto points =
        static_cast<double>(payload.layout->data_bins().size() * (count - header_symbols));
    burst_error error;
    error.ceiling = ceiling;
    for (size_t number = 0; number < count; ++number) {
        const bool is_payload = number >= header_symbols;
        const carrier_layout& layout = *(is_payload ? payload : d_wave->header()).layout;
        const auto cancel = [&] {
            std::copy_n(&symbols[number * fft_len], fft_len, d_symbol.begin());
            return d_canceller.cancel(d_symbol.data(), &layout, error.ceiling,
                                      peak_canceller::usual_clip_depth,
                                      is_payload ? max_error : no_error_limit);
        };
        float made = cancel();
        // The limiter would take the rest of a peak, and add to the errors that were limited.
        while (max_error < no_error_limit && made > 0 && peak() > error.ceiling / clearance) {
            error.ceiling = std::max(error.ceiling * step_to_fit, (3 * error.ceiling + peak()) / 4);
            made = cancel();
        }
        error.is_any |= made > 0;
        error.mean += is_payload ? made / points : 0;
        d_shaper.append(d_canceller.samples(), peak_canceller::oversample / d_interpolation);
    }
    return error;
}

//! The highest power of the symbol that was cancelled last.
float stated_budget::peak() const
{
    return kernels::peak_power(d_canceller.samples(),
                               d_wave->fft_len() * peak_canceller::oversample);
}

} // namespace gr::slm
