// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/fec/ldpc_code.h"

// A message of any size as shortened and punctured words. docs/frame-format.md is the definition.
namespace gr::slm::ldpc {

struct field_size {
    field_size(fec rate, size_t message_bits);

    //! The fewest bits that the field may be sent in.
    size_t least_bits() const;
    //! With every parity bit.
    size_t whole_bits() const { return message_bits + words * code->parity_bits(); }

    const ldpc::code* code = nullptr;
    size_t message_bits;
    size_t words = 0;
};

class field
{
public:
    //! `sent_bits` is from `least_bits` to `whole_bits`.
    field(fec rate, size_t message_bits, size_t sent_bits);

    bool is(fec rate, size_t message_bits, size_t sent_bits) const;

    //! One bit per byte.
    void encode(const uint8_t* message, uint8_t* sent) const;
    //! From log-likelihood ratios, positive for a 1. Its time has a bound for each word.
    void decode(const float* ratios, uint8_t* message);
    //! After `decode`, replaces each of its ratios with the checks' extrinsic information on that
    //! bit.
    void extrinsic(float* ratios) const;

private:
    //! The part of `total` that falls to one word.
    int share(size_t total, size_t word) const;
    //! The places in a word of the parity bits that are sent, rising.
    const std::vector<uint16_t>& kept_parity(size_t word) const;

    fec d_rate;
    field_size d_size;
    size_t d_sent_bits;
    //! The first words may keep one more than the others.
    std::array<std::vector<uint16_t>, 2> d_kept;
    std::vector<int8_t> d_beliefs;
};

} // namespace gr::slm::ldpc
