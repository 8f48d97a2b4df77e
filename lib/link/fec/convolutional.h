// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

/*
 * The rate 1/2 code of constraint length 7, with generators 133 and 171 octal.
 *
 * gr-fec's decoder takes 8-bit soft values and a frame size fixed in advance; this one takes
 * floats, so that faded carriers and erased symbols keep their weights.
 */
namespace gr::slm::convolutional {

constexpr int tail_bits = 6;

constexpr size_t coded_bits(size_t message_bits)
{
    return 2 * (message_bits + tail_bits);
}

//! One bit per byte, in and out.
void encode(const uint8_t* message, size_t count, uint8_t* coded);

//! Viterbi decoding of bounded log-likelihood ratios; `choices` is working space. Returns
//! whether their signs were a code word already.
bool decode(const float* ratios, size_t count, std::vector<uint64_t>& choices, uint8_t* message);

} // namespace gr::slm::convolutional
