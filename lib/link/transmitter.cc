// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame.h"
#include "selection/complex_math.h"
#include "selection/require.h"

#include <gnuradio/slm/transmitter.h>

#include <algorithm>
#include <map>

namespace gr::slm {
namespace {

constexpr int search_oversample = 4;
// Just short of 1, so that no way of rounding a magnitude finds more than full scale.
constexpr float most_power = 1 - 1e-6F;

//! Returns how many samples it cut back.
uint64_t limit(gr_complex* samples, int count)
{
    int over = 0;
    for (int n = 0; n < count; ++n) {
        over += power(samples[n]) > most_power ? 1 : 0;
    }
    for (int n = 0; over > 0 && n < count; ++n) {
        if (power(samples[n]) > most_power) {
            samples[n] *= most_power / std::abs(samples[n]);
        }
    }
    return over;
}

//! The mean power of a symbol after the unscaled IFFT, at its highest in the cycle of pilots.
float symbol_power(const carrier_layout& layout)
{
    float most = 0;
    for (size_t number = 0; number < layout.cycle(); ++number) {
        float sum = 0;
        for (const gr_complex known : layout.known_symbols(number)) {
            sum += power(known);
        }
        most = std::max(most, sum);
    }
    return most + static_cast<float>(layout.data_bins().size());
}

} // namespace

class transmitter::builder
{
public:
    builder(waveform::sptr wave, int interpolation)
        : d_wave(std::move(wave)),
          d_interpolation(interpolation),
          d_body_len(d_wave->fft_len() * interpolation),
          d_prefix_len(d_wave->prefix() * interpolation),
          d_power(symbol_power(*d_wave->header().layout)),
          d_symbol(d_wave->fft_len()),
          d_body(d_body_len),
          d_preamble(waveform::preamble_symbols * d_body_len)
    {
        for (int n = 0, overlap = d_wave->window() * interpolation; n < overlap; ++n) {
            d_fade_in.push_back(fade_in(n, overlap));
        }
        symbol_selector plain(codebook::deterministic(d_wave->fft_len(), 1), interpolation);
        for (int number = 0; number < waveform::preamble_symbols; ++number) {
            plain.select(&d_wave->preamble()[number * d_symbol.size()]);
            plain.synthesize(interpolation, &d_preamble[number * d_body.size()]);
        }
        add_selector(d_wave->header());
        for (int number = 0; number < mode::count; ++number) {
            add_selector(d_wave->payload(mode::numbered(number)));
        }
    }

    void send(const uint8_t* packet, int size, const burst_settings& settings)
    {
        float target_db = any_candidate_db;
        if (settings.selecting) {
            target_db = settings.target_db;
        }
        const float backoff_db =
            settings.backoff_db.value_or(d_wave->backoff_db(settings.mode, target_db));
        d_gain = std::pow(10.0F, -backoff_db / 20) / std::sqrt(d_power);
        burst.resize(static_cast<size_t>(d_wave->burst_len(size, settings.mode)) * d_interpolation);
        std::fill_n(burst.begin(), d_fade_in.size(), gr_complex{});
        d_next = burst.data();
        indices.clear();

        for (int number = 0; number < waveform::preamble_symbols; ++number) {
            append(&d_preamble[number * d_body.size()]);
        }
        const frame_header header{size, settings.mode, settings.selecting,
                                  static_cast<int>(counters.sent % frame_header::sequence_modulus)};
        append_field(d_wave->header(), header_shape(*d_wave), d_checks.pack(header).data(),
                     target_db);
        d_payload.assign(packet, packet + size);
        d_checks.append_check(d_payload);
        append_field(d_wave->payload(header.mode), payload_shape(*d_wave, header), d_payload.data(),
                     target_db);
        counters.limited += limit(d_next, static_cast<int>(d_fade_in.size()));
        ++counters.sent;
    }

    std::vector<gr_complex> burst;
    std::vector<int> indices;
    transmitter_counters counters;

private:
    void add_selector(const symbol_plan& plan)
    {
        d_selectors.try_emplace(plan.book, plan.book, search_oversample);
    }

    void append_field(const symbol_plan& plan,
                      const field_shape& shape,
                      const uint8_t* bytes,
                      float target_db)
    {
        symbol_selector& selector = d_selectors.at(plan.book);
        const gr_complex* points = d_coder.encode(shape, bytes).data();
        for (int n = 0; n < shape.symbols; ++n, points += shape.carriers) {
            allocate(*plan.layout, points, indices.size(), d_symbol.data());
            const selection chosen = selector.select(d_symbol.data(), target_db);
            selector.synthesize(d_interpolation, d_body.data());
            append(d_body.data());
            indices.push_back(chosen.index);
            counters.tried += chosen.tried;
            ++counters.symbols;
        }
    }

    //! The start of the prefix fades in over the cyclic suffix that the last symbol left.
    void append(const gr_complex* body)
    {
        const auto overlap = static_cast<int>(d_fade_in.size());
        const auto scaled = [gain = d_gain](gr_complex sample) { return gain * sample; };
        const gr_complex* prefix = body + d_body_len - d_prefix_len;
        gr_complex* suffix = d_next + d_prefix_len + d_body_len;
        for (int n = 0; n < overlap; ++n) {
            d_next[n] += d_fade_in[n] * scaled(prefix[n]);
            suffix[n] = (1 - d_fade_in[n]) * scaled(body[n]);
        }
        std::transform(prefix + overlap, prefix + d_prefix_len, d_next + overlap, scaled);
        std::transform(body, body + d_body_len, d_next + d_prefix_len, scaled);
        counters.limited += limit(d_next, d_prefix_len + d_body_len);
        d_next = suffix;
    }

    const waveform::sptr d_wave;
    const int d_interpolation;
    const int d_body_len;
    const int d_prefix_len;
    const float d_power;
    std::map<codebook::sptr, symbol_selector> d_selectors;
    frame_checks d_checks;
    field_coder d_coder;
    std::vector<float> d_fade_in;
    std::vector<uint8_t> d_payload;
    std::vector<gr_complex> d_symbol;
    std::vector<gr_complex> d_body;
    std::vector<gr_complex> d_preamble;
    float d_gain = 0;
    gr_complex* d_next = nullptr;
};

transmitter::transmitter(waveform::sptr wave, int interpolation)
{
    require(wave != nullptr, "waveform is missing");
    require_power_of_two("interpolation", interpolation, max_interpolation);
    d_builder = std::make_unique<builder>(std::move(wave), interpolation);
}

transmitter::~transmitter() = default;

const std::vector<gr_complex>&
transmitter::send(const uint8_t* packet, size_t size, const burst_settings& settings)
{
    require_range("the packet's size in bytes", static_cast<long>(size), 1, waveform::max_packet);
    require(settings.backoff_db.value_or(0) >= 0, "backoff_db must not be negative");
    require(!std::isnan(settings.target_db), "target_db must be a number");
    d_builder->send(packet, static_cast<int>(size), settings);
    return d_builder->burst;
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
