// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/fec/ldpc_field.h"

#include <gnuradio/slm/waveform.h>

#include <cstdint>

namespace gr::slm {

//! How the bytes of a header or payload fill whole OFDM symbols.
struct field_shape {
    field_shape(int bytes, mode how, const carrier_layout& layout, int scrambler_start);

    size_t message_bits() const { return size_t{8} * bytes; }
    //! Before they repeat.
    size_t coded_bits() const;
    size_t points() const { return static_cast<size_t>(symbols) * carriers; }
    size_t capacity() const { return static_cast<size_t>(symbols) * bits_per_symbol; }

    int bytes;
    slm::mode mode;
    int scrambler_start;
    int carriers;
    int bits_per_symbol;
    int symbols;

private:
    size_t least_bits() const;
};

/*!
 * Between the bytes of a field and the points on its data carriers.
 *
 * The coded bits repeat until they fill the last symbol, and are then scrambled and interleaved.
 * Results stay valid until the next call of the same function.
 */
class field_coder
{
public:
    const std::vector<gr_complex>& encode(const field_shape& shape, const uint8_t* bytes);

    //! `snrs` has one value per point. No bit of symbol n is trusted beyond `limits[n]` nats.
    const std::vector<uint8_t>& decode(const field_shape& shape,
                                       const gr_complex* points,
                                       const float* snrs,
                                       const float* limits);

    //! Whether the last `decode` is known to have taken each point for the nearest one.
    bool kept_every_bit() const { return d_kept_every_bit; }

    //! Once after the `decode` of an LDPC field: each point's mean, by the checks alone.
    const std::vector<gr_complex>& expected_points(const field_shape& shape);

private:
    //! The interleaver: where each coded bit is sent. The last shape's table is kept.
    const std::vector<int>& sent_places(const field_shape& shape);
    ldpc::field& ldpc_for(const field_shape& shape);

    std::vector<uint8_t> d_message;
    std::vector<uint8_t> d_coded;
    std::vector<uint8_t> d_sent;
    std::vector<int> d_places;
    int d_places_width = 0;
    std::vector<gr_complex> d_points;
    std::vector<float> d_sent_ratios;
    std::vector<float> d_coded_ratios;
    std::vector<uint64_t> d_choices;
    std::optional<ldpc::field> d_ldpc;
    std::vector<uint8_t> d_bytes;
    bool d_kept_every_bit = false;
};

} // namespace gr::slm
