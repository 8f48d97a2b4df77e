// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/sample_kernels.h"
#include "link/frame/frame.h"
#include "link/frame/qam.h"
#include "link/tx/burst_shaper.h"
#include "link/tx/burst_verifier.h"
#include "link/tx/ceiling_table.h"
#include "selection/cancel/ceiling_search.h"

#include <algorithm>
#include <map>

namespace gr::slm {
namespace {

// At 4x, the highest sample is mostly within 0.2 dB of the peak that the amplifier sees.
constexpr int search_oversample = 4;
// A receiver's own tracking adds a little to the error. Aiming lower still spares most long
// bursts a second try.
constexpr double share_sent = 0.96;
constexpr double share_aimed_at = 0.92;
// More error would cost more SNR at the receiver than it gains in power at the transmitter.
// These two are empirical; bench/link_ladder.py measures the range that they give.
constexpr float auto_evm_below_noise_db = 10.5F;
constexpr float highest_auto_evm_db = -12;
// Without a code, "auto" keeps each symbol's error 1.5 dB under the noise that the mode can bear.
constexpr double most_of_noise = 0.7;
// Where a code works, many decisions are wrong. A receiver that found no noise in the preamble
// trusts them all, and nearer than this to the mode's noise its tracking can run away.
constexpr float coded_evm_below_noise_db = 5;
// Without a code, no carrier moves by more than this share of the decision distance. The rest is
// left for the errors of the receiver's own tracking.
constexpr float most_of_decision_distance = 0.8F;
// Steps of the ceiling: 0.05 dB for a symbol that does not fit under it, and 0.2 dB, which is about
// 1 dB less error, for a burst that does not decode.
constexpr float step_to_fit = 1.012F;
constexpr float step_to_decode = 1.047F;

double budget_for(const burst_settings& settings)
{
    const float evm_db = settings.evm_db.value_or(auto_evm_db);
    const float noise_db = -needed_snr_db(settings.mode);
    const float best = noise_db - auto_evm_below_noise_db;
    const float bearable =
        noise_db - (settings.mode.fec == fec::none ? 0 : coded_evm_below_noise_db);
    // Steps keep a slider from asking for a new simulation at each burst.
    return ceiling_search::budget_of(evm_db == auto_evm_db
                                         ? std::min(best, highest_auto_evm_db)
                                         : std::floor(std::min(evm_db, bearable) * 8) / 8);
}

//! "auto" gives up about 0.1 dB of range to halve the rounds that a generous budget takes.
float clip_depth_for(const burst_settings& settings)
{
    const double depth = settings.evm_db == auto_evm_db ? 15 * budget_for(settings) : 0;
    return bounded(static_cast<float>(depth), peak_canceller::usual_clip_depth, 1);
}

//! How far one carrier of the payload may move. "auto" spends too little to need a limit.
float max_error_for(const burst_settings& settings)
{
    return settings.evm_db != auto_evm_db && settings.mode.fec == fec::none
               ? most_of_decision_distance * qam::of(settings.mode.modulation).half_step()
               : no_error_limit;
}

struct burst_error {
    //! Over the data's power: in the whole payload, and in its worst symbol.
    double mean = 0;
    double worst = 0;
    //! Whether the header was changed, or the payload.
    bool is_any = false;
    //! The lowest ceiling, from the one that was asked for, under which every symbol fits.
    float ceiling = 0;
};

//! Above 1, the burst must be made again under a higher ceiling.
double overspending(const burst_error& error, const burst_settings& settings)
{
    if (settings.evm_db != auto_evm_db) {
        return error.mean / (share_sent * budget_for(settings));
    }
    // Without a code, one bad symbol loses the packet.
    const double noise = std::pow(10, -needed_snr_db(settings.mode) / 10);
    return settings.mode.fec == fec::none ? error.worst / (most_of_noise * noise) : 0;
}

} // namespace

class transmitter::builder
{
public:
    builder(waveform::sptr wave, int interpolation)
        : shaper(*wave, interpolation),
          d_wave(std::move(wave)),
          d_interpolation(interpolation),
          d_fft_len(d_wave->fft_len()),
          d_power(symbol_power(*d_wave->header().layout)),
          d_ceilings(d_wave),
          d_verifier(d_wave, interpolation),
          d_symbol(d_fft_len),
          d_body(d_fft_len * interpolation)
    {
        selector_for(d_wave->header());
    }

    void send(const uint8_t* packet, int size, const burst_settings& settings)
    {
        const frame_header header{size, settings.mode, settings.selecting,
                                  static_cast<int>(counters.sent % frame_header::sequence_modulus)};
        d_payload.assign(packet, packet + size);
        d_checks.append_check(d_payload);
        d_target_db = any_candidate_db;
        if (settings.selecting) {
            d_target_db = settings.target_db;
        }
        d_length = d_wave->burst_len(size, settings.mode);
        if (settings.evm_db) {
            send_cancelled(header, settings);
        } else {
            const float backoff_db =
                settings.backoff_db.value_or(d_wave->backoff_db(settings.mode, d_target_db));
            shaper.start(d_length, gain_at(backoff_db));
            select_symbols(header, [&](const symbol_plan& /*plan*/, symbol_selector& selector) {
                selector.synthesize(d_interpolation, d_body.data());
                shaper.append(d_body.data());
            });
        }
        counters.limited += shaper.finish();
        ++counters.sent;
    }

    burst_shaper shaper;
    std::vector<int> indices;
    int interpolation() const { return d_interpolation; }

    transmitter_counters counters;

private:
    float gain_at(float backoff_db) const
    {
        return std::pow(10.0F, -backoff_db / 20) / std::sqrt(d_power);
    }

    symbol_selector& selector_for(const symbol_plan& plan)
    {
        return d_selectors.try_emplace(plan.book, plan.book, search_oversample).first->second;
    }

    //! Calls `take` after the search of each symbol, which is then in `d_symbol`.
    template <class Take>
    void select_symbols(const frame_header& header, Take take)
    {
        indices.clear();
        const auto field = [&](const symbol_plan& plan, const field_shape& shape,
                               const uint8_t* bytes) {
            symbol_selector& selector = selector_for(plan);
            const gr_complex* points = d_coder.encode(shape, bytes).data();
            for (int n = 0; n < shape.symbols; ++n, points += shape.carriers) {
                allocate(*plan.layout, points, indices.size(), d_symbol.data());
                const selection chosen = selector.select(d_symbol.data(), d_target_db);
                indices.push_back(chosen.index);
                counters.tried += chosen.tried;
                ++counters.symbols;
                take(plan, selector);
            }
        };
        field(d_wave->header(), header_shape(*d_wave), d_checks.pack(header).data());
        field(d_wave->payload(header.mode), payload_shape(*d_wave, header), d_payload.data());
    }

    void send_cancelled(const frame_header& header, const burst_settings& settings)
    {
        if (!d_canceller) {
            d_canceller = std::make_unique<peak_canceller>(d_fft_len);
        }
        const double budget = budget_for(settings);
        const symbol_plan& plan = d_wave->payload(header.mode);
        float ceiling = std::max(
            shaper.preamble_peak(),
            d_ceilings.ceiling(header.mode, d_target_db, share_aimed_at * budget,
                               clip_depth_for(settings), selector_for(plan), *d_canceller));
        d_selected.clear();
        select_symbols(header, [&](const symbol_plan& own, symbol_selector& /*selector*/) {
            own.book->apply(indices.back(), d_symbol.data(), d_symbol.data());
            d_selected.insert(d_selected.end(), d_symbol.begin(), d_symbol.end());
        });
        for (float step_scale = 1;; step_scale *= 1.5F) {
            const burst_error error = shape_under(ceiling, plan, settings);
            const auto spent = static_cast<float>(overspending(error, settings));
            if (error.ceiling > ceiling) {
                ceiling = error.ceiling;
            } else if (spent > 1) {
                ceiling *= std::pow(1.03F * spent, step_scale * step_for(budget));
            } else if (settings.evm_db != auto_evm_db && error.is_any &&
                       !d_verifier.decodes(shaper.burst(), !settings.backoff_db)) {
                // The limiter's work under a back-off that was asked for is not the canceller's
                // fault.
                ceiling *= std::pow(step_to_decode, step_scale);
            } else {
                return;
            }
        }
    }

    //! The power of the overspending by which to raise the ceiling; small budgets are steeper.
    static float step_for(double budget) { return static_cast<float>(-0.8 / std::log(budget)); }

    burst_error
    shape_under(float ceiling, const symbol_plan& payload, const burst_settings& settings)
    {
        constexpr float clearance = 0.9999F;
        shaper.start(d_length, settings.backoff_db ? gain_at(*settings.backoff_db)
                                                   : clearance / std::sqrt(ceiling));
        const float clip_depth = clip_depth_for(settings);
        const float max_error = max_error_for(settings);
        const size_t header_symbols = d_wave->header_symbols();
        const auto carriers = static_cast<double>(payload.layout->data_bins().size());
        burst_error error;
        error.ceiling = ceiling;
        for (size_t number = 0; number < indices.size(); ++number) {
            const bool is_payload = number >= header_symbols;
            const carrier_layout& layout = *(is_payload ? payload : d_wave->header()).layout;
            const auto cancel = [&] {
                std::copy_n(&d_selected[number * d_fft_len], d_fft_len, d_symbol.begin());
                return d_canceller->cancel(d_symbol.data(), &layout, error.ceiling, clip_depth,
                                           is_payload ? max_error : no_error_limit);
            };
            float made = cancel();
            // The limiter would take the rest of a peak, and add to the errors that were limited.
            while (max_error < no_error_limit && made > 0 && peak() > error.ceiling / clearance) {
                error.ceiling =
                    std::max(error.ceiling * step_to_fit, (3 * error.ceiling + peak()) / 4);
                made = cancel();
            }
            error.is_any |= made > 0;
            shaper.append(d_canceller->samples(), peak_canceller::oversample / d_interpolation);
            if (is_payload) {
                error.mean +=
                    made / carriers / static_cast<double>(indices.size() - header_symbols);
                error.worst = std::max(error.worst, made / carriers);
            }
        }
        return error;
    }

    //! The highest power of the symbol that was cancelled last.
    float peak() const
    {
        return kernels::peak_power(d_canceller->samples(), d_fft_len * peak_canceller::oversample);
    }

    const waveform::sptr d_wave;
    const int d_interpolation;
    const int d_fft_len;
    const float d_power;
    std::map<codebook::sptr, symbol_selector> d_selectors;
    std::unique_ptr<peak_canceller> d_canceller;
    ceiling_table d_ceilings;
    burst_verifier d_verifier;
    frame_checks d_checks;
    field_coder d_coder;
    std::vector<uint8_t> d_payload;
    std::vector<gr_complex> d_symbol;
    std::vector<gr_complex> d_body;
    std::vector<gr_complex> d_selected;
    float d_target_db = no_target_db;
    int d_length = 0;
};

transmitter::transmitter(waveform::sptr wave, int interpolation)
{
    require(wave != nullptr, "waveform is missing");
    require_power_of_two("interpolation", interpolation, max_interpolation);
    d_builder = std::make_unique<builder>(std::move(wave), interpolation);
}

transmitter::~transmitter() = default;

void transmitter::set_waveform(waveform::sptr wave)
{
    transmitter next(std::move(wave), d_builder->interpolation());
    next.d_builder->counters = d_builder->counters;
    d_builder = std::move(next.d_builder);
}

const std::vector<gr_complex>&
transmitter::send(const uint8_t* packet, size_t size, const burst_settings& settings)
{
    require_range("the packet's size in bytes", static_cast<long>(size), 1, waveform::max_packet);
    require(settings.backoff_db.value_or(0) >= 0, "backoff_db must not be negative");
    require(!std::isnan(settings.target_db), "target_db must be a number");
    require(settings.evm_db.value_or(max_evm_db) <= max_evm_db, "evm_db must be at most -8");
    d_builder->send(packet, static_cast<int>(size), settings);
    return d_builder->shaper.burst();
}

const std::vector<int>& transmitter::indices() const
{
    return d_builder->indices;
}

const transmitter_counters& transmitter::counters() const
{
    return d_builder->counters;
}

} // namespace gr::slm
