// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame/field_coder.h"

#include "common/complex_math.h"
#include "common/indexed_copy.h"
#include "common/wide_loops.h"
#include "link/fec/convolutional.h"
#include "link/frame/qam.h"

#include <endian.h>

#include <algorithm>
#include <cstring>
#include <numeric>

namespace gr::slm {
namespace {

constexpr size_t scrambler_period = 32767;

//! s[n] = s[n - 14] xor s[n - 15], from fifteen ones.
const std::vector<uint8_t>& scrambler_bits()
{
    static const std::vector<uint8_t> bits = [] {
        std::vector<uint8_t> sequence(scrambler_period, 1);
        for (size_t n = 15; n < scrambler_period; ++n) {
            sequence[n] = sequence[n - 14] ^ sequence[n - 15];
        }
        return sequence;
    }();
    return bits;
}

template <class Value, class Flip>
void scramble(std::vector<Value>& values, size_t start, Flip flip)
{
    start %= scrambler_period;
    for (size_t done = 0; done < values.size(); start = 0) {
        const size_t count = std::min(values.size() - done, scrambler_period - start);
        Value* run = &values[done];
        std::transform(run, run + count, &scrambler_bits()[start], run, flip);
        done += count;
    }
}

void scramble_ratios(std::vector<float>& ratios, size_t start)
{
    scramble(ratios, start, [](float ratio, uint8_t bit) { return bit != 0 ? -ratio : ratio; });
}

template <class Value>
void repeat(std::vector<Value>& values, size_t period)
{
    for (size_t n = period; n < values.size(); ++n) {
        values[n] = values[n - period];
    }
}

// A product with this moves bit 7 - n of a byte to the top of byte n, or back. No two of its terms
// meet, so nothing carries.
constexpr uint64_t bit_spreader = 0x8040201008040201;
constexpr uint64_t lowest_bits = 0x0101010101010101;

void unpack(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    for (size_t n = 0; n < count; ++n) {
        const uint64_t eight = htole64(bytes[n] * bit_spreader >> 7 & lowest_bits);
        std::memcpy(bits + 8 * n, &eight, 8);
    }
}

void pack(const uint8_t* bits, size_t count, uint8_t* bytes)
{
    for (size_t n = 0; n < count; ++n) {
        uint64_t eight = 0;
        std::memcpy(&eight, bits + 8 * n, 8);
        bytes[n] = le64toh(eight) * bit_spreader >> 56;
    }
}

} // namespace

field_shape::field_shape(int bytes,
                         slm::mode how,
                         const carrier_layout& layout,
                         int scrambler_start)
    : bytes(bytes),
      mode(how),
      scrambler_start(scrambler_start),
      carriers(static_cast<int>(layout.data_bins().size())),
      bits_per_symbol(carriers * qam::of(how.modulation).bits()),
      symbols(static_cast<int>((least_bits() + bits_per_symbol - 1) / bits_per_symbol))
{
}

size_t field_shape::least_bits() const
{
    if (mode.fec >= fec::ldpc12) {
        return ldpc::field_size(mode.fec, message_bits()).least_bits();
    }
    return mode.fec == fec::conv ? convolutional::coded_bits(message_bits()) : message_bits();
}

size_t field_shape::coded_bits() const
{
    if (mode.fec >= fec::ldpc12) {
        return std::min(ldpc::field_size(mode.fec, message_bits()).whole_bits(), capacity());
    }
    return least_bits();
}

/*!
 * Neighbouring coded bits go to successive symbols, and to carriers 0.26 of the band apart, so
 * neither a fade nor a lost symbol hits a run of them. Of all strides, those near 0.26 give this
 * code's likeliest errors about the least chance in fading.
 */
const std::vector<int>& field_coder::sent_places(const field_shape& shape)
{
    const int width = shape.bits_per_symbol;
    const auto capacity = static_cast<int>(shape.capacity());
    if (width == d_places_width && d_places.size() == shape.capacity()) {
        return d_places;
    }
    d_places_width = width;
    d_places.resize(capacity);
    int stride = 13 * width / 50;
    while (std::gcd(stride, width) != 1) {
        ++stride;
    }
    int* places = d_places.data();
    for (int column = 0, slot = 0, first_row = 0; column < width; ++column) {
        places[column] = first_row + slot;
        slot += slot + stride < width ? stride : stride - width;
        first_row = first_row + width < capacity ? first_row + width : 0;
    }
    // A column runs on to the last symbol, and goes on from the first.
    for (int n = width; n < capacity; ++n) {
        const int next = places[n - width] + width;
        places[n] = next < capacity ? next : next - capacity;
    }
    return d_places;
}

ldpc::field& field_coder::ldpc_for(const field_shape& shape)
{
    if (!d_ldpc || !d_ldpc->is(shape.mode.fec, shape.message_bits(), shape.coded_bits())) {
        return d_ldpc.emplace(shape.mode.fec, shape.message_bits(), shape.coded_bits());
    }
    return *d_ldpc;
}

SLM_WIDE_LOOPS const std::vector<gr_complex>& field_coder::encode(const field_shape& shape,
                                                                  const uint8_t* bytes)
{
    d_message.resize(shape.message_bits());
    unpack(bytes, shape.bytes, d_message.data());
    d_coded.resize(shape.capacity());
    if (shape.mode.fec == fec::conv) {
        convolutional::encode(d_message.data(), d_message.size(), d_coded.data());
    } else if (shape.mode.fec != fec::none) {
        ldpc_for(shape).encode(d_message.data(), d_coded.data());
    } else {
        std::copy(d_message.begin(), d_message.end(), d_coded.begin());
    }
    repeat(d_coded, shape.coded_bits());
    scramble(d_coded, shape.scrambler_start, std::bit_xor<uint8_t>());

    d_sent.resize(shape.capacity());
    scatter(d_coded.data(), sent_places(shape), d_sent.data());
    d_points.resize(shape.points());
    qam::of(shape.mode.modulation).map(d_sent.data(), d_points.size(), d_points.data());
    return d_points;
}

SLM_WIDE_LOOPS const std::vector<uint8_t>& field_coder::decode(const field_shape& shape,
                                                               const gr_complex* points,
                                                               const float* snrs,
                                                               const float* limits)
{
    d_sent_ratios.resize(shape.capacity());
    qam::of(shape.mode.modulation).demap(points, snrs, shape.points(), d_sent_ratios.data());
    for (int symbol = 0; symbol < shape.symbols; ++symbol) {
        float* first = &d_sent_ratios[static_cast<size_t>(symbol) * shape.bits_per_symbol];
        std::transform(first, first + shape.bits_per_symbol, first,
                       [limit = limits[symbol]](float x) { return bounded(x, -limit, limit); });
    }
    d_coded_ratios.resize(shape.capacity());
    gather(d_sent_ratios.data(), sent_places(shape), d_coded_ratios.data());
    scramble_ratios(d_coded_ratios, shape.scrambler_start);
    bool repeats_agree = true;
    for (size_t period = shape.coded_bits(), n = d_coded_ratios.size(); n-- > period;) {
        repeats_agree &= (d_coded_ratios[n - period] > 0) == (d_coded_ratios[n] > 0);
        d_coded_ratios[n - period] += d_coded_ratios[n];
    }

    d_message.resize(shape.message_bits());
    bool is_code_word = false;
    if (shape.mode.fec == fec::conv) {
        is_code_word = convolutional::decode(d_coded_ratios.data(), d_message.size(), d_choices,
                                             d_message.data());
    } else if (shape.mode.fec != fec::none) {
        ldpc_for(shape).decode(d_coded_ratios.data(), d_message.data());
    } else {
        std::transform(d_coded_ratios.data(), d_coded_ratios.data() + d_message.size(),
                       d_message.data(), [](float ratio) { return ratio > 0; });
        is_code_word = true;
    }
    d_kept_every_bit = repeats_agree && is_code_word;
    d_bytes.resize(shape.bytes);
    pack(d_message.data(), d_bytes.size(), d_bytes.data());
    return d_bytes;
}

const std::vector<gr_complex>& field_coder::expected_points(const field_shape& shape)
{
    ldpc_for(shape).extrinsic(d_coded_ratios.data());
    repeat(d_coded_ratios, shape.coded_bits());
    scramble_ratios(d_coded_ratios, shape.scrambler_start);
    scatter(d_coded_ratios.data(), sent_places(shape), d_sent_ratios.data());
    d_points.resize(shape.points());
    qam::of(shape.mode.modulation).expect(d_sent_ratios.data(), d_points.size(), d_points.data());
    return d_points;
}

} // namespace gr::slm
