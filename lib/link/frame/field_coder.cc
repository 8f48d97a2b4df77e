// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame/field_coder.h"

#include "common/complex_math.h"
#include "common/wide_loops.h"
#include "link/fec/convolutional.h"
#include "link/frame/qam.h"

#include <algorithm>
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
    scramble(ratios, start,
             [](float ratio, uint8_t bit) { return ratio * static_cast<float>(1 - 2 * bit); });
}

template <class Value>
void repeat(std::vector<Value>& values, size_t period)
{
    for (size_t n = period; n < values.size(); ++n) {
        values[n] = values[n - period];
    }
}

/*!
 * Calls `move(coded place, sent place)` for each bit. Neighbours go to successive symbols, and to
 * carriers 0.26 of the band apart, so neither a fade nor a lost symbol hits a run of them. Of all
 * strides, those near 0.26 give this code's likeliest errors about the least chance in fading.
 */
template <class Move>
void interleave(const field_shape& shape, Move move)
{
    const size_t width = shape.bits_per_symbol;
    const size_t capacity = shape.capacity();
    size_t stride = 13 * width / 50;
    while (std::gcd(stride, width) != 1) {
        ++stride;
    }
    size_t slot = 0;
    size_t first_row = 0;
    for (size_t column = 0; column < width; ++column) {
        // From its first row, a column runs to the last symbol, and goes on from the first.
        const size_t wrap = capacity - first_row;
#pragma GCC unroll 4
        for (size_t row = 0; row < wrap; row += width) {
            move(row + column, row + first_row + slot);
        }
#pragma GCC unroll 4
        for (size_t row = 0; row < first_row; row += width) {
            move(row + wrap + column, row + slot);
        }
        slot += slot + stride < width ? stride : stride - width;
        first_row = first_row + width < capacity ? first_row + width : 0;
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
    uint8_t* message = d_message.data();
    for (int n = 0, count = shape.bytes; n < count; ++n) {
        const unsigned byte = bytes[n];
        for (int bit = 0; bit < 8; ++bit) {
            *message++ = byte >> (7 - bit) & 1;
        }
    }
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
    interleave(shape, [from = d_coded.data(), to = d_sent.data()](size_t coded, size_t sent) {
        to[sent] = from[coded];
    });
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
    interleave(shape, [from = d_sent_ratios.data(), to = d_coded_ratios.data()](
                          size_t coded, size_t sent) { to[coded] = from[sent]; });
    scramble_ratios(d_coded_ratios, shape.scrambler_start);
    for (size_t period = shape.coded_bits(), n = d_coded_ratios.size(); n-- > period;) {
        d_coded_ratios[n - period] += d_coded_ratios[n];
    }

    d_message.resize(shape.message_bits());
    if (shape.mode.fec == fec::conv) {
        convolutional::decode(d_coded_ratios.data(), d_message.size(), d_choices, d_message.data());
    } else if (shape.mode.fec != fec::none) {
        ldpc_for(shape).decode(d_coded_ratios.data(), d_message.data());
    } else {
        std::transform(d_coded_ratios.data(), d_coded_ratios.data() + d_message.size(),
                       d_message.data(), [](float ratio) { return ratio > 0; });
    }
    d_bytes.resize(shape.bytes);
    const uint8_t* message = d_message.data();
    for (uint8_t& byte : d_bytes) {
        byte = std::accumulate(message, message + 8, 0,
                               [](int sum, int bit) { return 2 * sum + bit; });
        message += 8;
    }
    return d_bytes;
}

const std::vector<gr_complex>& field_coder::expected_points(const field_shape& shape)
{
    ldpc_for(shape).extrinsic(d_coded_ratios.data());
    repeat(d_coded_ratios, shape.coded_bits());
    scramble_ratios(d_coded_ratios, shape.scrambler_start);
    interleave(shape, [from = d_coded_ratios.data(), to = d_sent_ratios.data()](
                          size_t coded, size_t sent) { to[sent] = from[coded]; });
    d_points.resize(shape.points());
    qam::of(shape.mode.modulation).expect(d_sent_ratios.data(), d_points.size(), d_points.data());
    return d_points;
}

} // namespace gr::slm
