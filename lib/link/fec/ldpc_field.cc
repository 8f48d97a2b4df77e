// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/fec/ldpc_field.h"

#include "common/complex_math.h"
#include "common/wide_loops.h"
#include "link/fec/ldpc_decoder.h"

#include <algorithm>
#include <numeric>

namespace gr::slm::ldpc {
namespace {

// A word that decodes mostly takes far fewer; this bounds the time that a hopeless one wastes.
constexpr int most_rounds = 40;
// Once one word has failed, so has this try, and the others serve only to detect indices again.
constexpr int rounds_after_failure = 4;
// One check must be able to overrule the channel, which after a fade can be sure and wrong.
constexpr float surest_channel = surest_check - 4;

size_t ceiling_of(size_t part, size_t whole)
{
    return (part + whole - 1) / whole;
}

int8_t belief(float ratio)
{
    const float steps = bounded(-steps_per_nat * ratio, -surest_channel, surest_channel);
    return static_cast<int8_t>(static_cast<int>(steps + 64.5F) - 64);
}

// Each lane of the later parity blocks is a chain, which bears missing links best far apart.
std::vector<uint16_t> places_of_parity(const code& code, int count)
{
    const int block = code.block();
    const int links = code.parity_bits() / block - 1;
    const int total = links * block;
    const int punctured = code.parity_bits() - count;
    std::vector<uint16_t> places(code.parity_bits());
    std::iota(places.begin(), places.begin() + block, code.message_bits());
    const int lane_step = links * punctured % total;
    size_t kept = block;
    for (int link = 0; link < links; ++link) {
        // (lane * links + link) * punctured, modulo the total.
        int phase = link * punctured % total;
        for (int lane = 0; lane < block; ++lane) {
            places[kept] = code.message_bits() + (link + 1) * block + lane;
            kept += phase + punctured < total ? 1 : 0;
            phase += phase + lane_step < total ? lane_step : lane_step - total;
        }
    }
    places.resize(kept);
    return places;
}

} // namespace

field_size::field_size(fec rate, size_t message_bits) : message_bits(message_bits)
{
    // The longest code is the strongest, unless much of it would be left out.
    size_t least_room = SIZE_MAX;
    for (auto length = lengths.rbegin(); length != lengths.rend(); ++length) {
        const ldpc::code& each = ldpc::code::of(rate, *length);
        const size_t count = ceiling_of(message_bits, each.message_bits());
        const size_t room = count * each.message_bits();
        if (room < least_room) {
            code = &each;
            words = count;
            least_room = room;
        }
        if (4 * message_bits >= 3 * room) {
            break;
        }
    }
}

size_t field_size::least_bits() const
{
    const size_t at_rate = ceiling_of(message_bits * code->length(), code->message_bits());
    return std::max(at_rate, message_bits + words * ceiling_of(code->parity_bits(), 2));
}

field::field(fec rate, size_t message_bits, size_t sent_bits)
    : d_rate(rate),
      d_size(rate, message_bits),
      d_sent_bits(sent_bits),
      d_kept{places_of_parity(*d_size.code, share(sent_bits - message_bits, 0)),
             places_of_parity(*d_size.code, share(sent_bits - message_bits, d_size.words - 1))}
{
}

bool field::is(fec rate, size_t message_bits, size_t sent_bits) const
{
    return rate == d_rate && message_bits == d_size.message_bits && sent_bits == d_sent_bits;
}

int field::share(size_t total, size_t word) const
{
    return static_cast<int>((total + d_size.words - 1 - word) / d_size.words);
}

const std::vector<uint16_t>& field::kept_parity(size_t word) const
{
    return d_kept[word < (d_sent_bits - d_size.message_bits) % d_size.words ? 0 : 1];
}

void field::encode(const uint8_t* message, uint8_t* sent) const
{
    std::array<uint8_t, lengths.back()> word{};
    for (size_t number = 0; number < d_size.words; ++number) {
        const int own = share(d_size.message_bits, number);
        std::fill(std::copy_n(message, own, word.data()), &word[d_size.code->message_bits()], 0);
        d_size.code->encode(word.data());
        const std::vector<uint16_t>& places = kept_parity(number);
        sent = std::transform(places.begin(), places.end(), std::copy_n(message, own, sent),
                              [&](int place) { return word[place]; });
        message += own;
    }
}

SLM_WIDE_LOOPS void field::decode(const float* ratios, uint8_t* message)
{
    const code& code = *d_size.code;
    d_beliefs.assign(d_size.words * code.length(), 0);
    std::array<int8_t, lengths.back()> parity{};
    int rounds = most_rounds;
    for (size_t number = 0; number < d_size.words; ++number) {
        const int own = share(d_size.message_bits, number);
        const std::vector<uint16_t>& places = kept_parity(number);
        int8_t* word = &d_beliefs[number * code.length()];
        int8_t* shortened = std::transform(ratios, ratios + own, word, belief);
        std::fill(shortened, word + code.message_bits(), surest_belief);
        std::transform(ratios + own, ratios + own + places.size(), parity.data(), belief);
        const int8_t* next = parity.data();
        for (const int place : places) {
            word[place] = *next++;
        }
        if (!ldpc::decode(code, word, rounds)) {
            rounds = rounds_after_failure;
        }
        message = std::transform(word, word + own, message, [](int8_t each) { return each < 0; });
        ratios += own + places.size();
    }
}

void field::extrinsic(float* ratios) const
{
    const auto replace = [&](int8_t last_belief) {
        *ratios = static_cast<float>(belief(*ratios) - last_belief) / steps_per_nat;
        ++ratios;
    };
    for (size_t number = 0; number < d_size.words; ++number) {
        const int8_t* word = &d_beliefs[number * d_size.code->length()];
        std::for_each(word, word + share(d_size.message_bits, number), replace);
        for (const int place : kept_parity(number)) {
            replace(word[place]);
        }
    }
}

} // namespace gr::slm::ldpc
