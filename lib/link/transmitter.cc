// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/require.h"
#include "link/frame/frame.h"
#include "link/tx/auto_budget.h"
#include "link/tx/stated_budget.h"

#include <gnuradio/slm/transmitter.h>

#include <cmath>

namespace gr::slm {

class transmitter::builder
{
public:
    builder(waveform::sptr wave, int interpolation)
        : shaper(*wave, interpolation),
          d_wave(std::move(wave)),
          d_interpolation(interpolation),
          d_fft_len(d_wave->fft_len()),
          d_power(symbol_power(*d_wave->header().layout)),
          d_body(d_fft_len * interpolation)
    {
        d_chooser.selector_for(d_wave->header().book);
    }

    void send(const uint8_t* packet, int size, const burst_settings& settings)
    {
        const frame_header header{size, settings.mode, settings.selecting,
                                  static_cast<int>(counters.sent % frame_header::sequence_modulus)};
        d_payload.assign(packet, packet + size);
        d_checks.append_check(d_payload);
        const float target_db = settings.selecting ? settings.target_db : any_candidate_db;
        std::optional<float> gain;
        if (settings.backoff_db) {
            gain = gain_at(*settings.backoff_db);
        }
        const std::optional<float> stated_db =
            settings.evm_db == auto_evm_db ? auto_budget::stated_instead(*d_wave, header.mode)
                                           : settings.evm_db;
        if (stated_db) {
            made(d_stated).prepare(header.mode, *stated_db, target_db, d_chooser);
            made(d_stated).shape(chosen_symbols(header, {target_db}), gain);
        } else if (settings.evm_db) {
            const auto rule = made(d_auto).prepare(header.mode, target_db, d_chooser);
            made(d_auto).shape(chosen_symbols(header, rule), gain);
        } else {
            shape_undistorted(header, target_db,
                              gain.value_or(gain_at(d_wave->backoff_db(header.mode, target_db))));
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

    //! Planning a canceller's transforms takes time, so each is made when it is first needed.
    template <class Budget>
    Budget& made(std::optional<Budget>& budget)
    {
        return budget ? *budget : budget.emplace(d_wave, d_interpolation, shaper);
    }

    size_t symbols_after_preamble(const frame_header& header) const
    {
        return d_wave->header_symbols() + payload_shape(*d_wave, header).symbols;
    }

    //! Calls `choose` with each symbol's plan, points and number, and counts what it returns.
    template <class Choose>
    void for_each_symbol(const frame_header& header, Choose choose)
    {
        indices.clear();
        const auto field = [&](field_coder& coder, const symbol_plan& plan,
                               const field_shape& shape, const uint8_t* bytes) {
            const gr_complex* points = coder.encode(shape, bytes).data();
            for (int n = 0; n < shape.symbols; ++n, points += shape.carriers) {
                const auto chosen = choose(plan, points, indices.size());
                indices.push_back(chosen.index);
                counters.tried += chosen.tried;
                ++counters.symbols;
            }
        };
        field(d_header_coder, d_wave->header(), header_shape(*d_wave),
              d_checks.pack(header).data());
        field(d_payload_coder, d_wave->payload(header.mode), payload_shape(*d_wave, header),
              d_payload.data());
    }

    void shape_undistorted(const frame_header& header, float target_db, float gain)
    {
        d_symbols.resize(d_fft_len);
        shaper.start(symbols_after_preamble(header), gain);
        for_each_symbol(header, [&](const symbol_plan& plan, const auto* points, size_t number) {
            allocate(*plan.layout, points, number, d_symbols.data());
            symbol_selector& selector = d_chooser.selector_for(plan.book);
            const selection chosen = selector.select(d_symbols.data(), target_db);
            selector.synthesize(d_interpolation, d_body.data());
            shaper.append(d_body.data());
            return chosen;
        });
    }

    //! The best candidates of the header's and the payload's symbols, in FFT order and end to end.
    const std::vector<gr_complex>& chosen_symbols(const frame_header& header,
                                                  const symbol_chooser::rule& by)
    {
        d_symbols.resize(symbols_after_preamble(header) * d_fft_len);
        for_each_symbol(header, [&](const symbol_plan& plan, const auto* points, size_t number) {
            gr_complex* symbol = &d_symbols[number * d_fft_len];
            allocate(*plan.layout, points, number, symbol);
            return d_chooser.turn(plan.book, by, symbol);
        });
        return d_symbols;
    }

    const waveform::sptr d_wave;
    const int d_interpolation;
    const int d_fft_len;
    const float d_power;
    symbol_chooser d_chooser;
    std::optional<stated_budget> d_stated;
    std::optional<auto_budget> d_auto;
    frame_checks d_checks;
    //! One for each field, as a coder is quickest on the shape that it had last.
    field_coder d_header_coder;
    field_coder d_payload_coder;
    std::vector<uint8_t> d_payload;
    std::vector<gr_complex> d_symbols;
    std::vector<gr_complex> d_body;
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
