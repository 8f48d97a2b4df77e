// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/fec/convolutional.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/fec/convolutional.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#ifndef SLM_CONVOLUTIONAL_TRELLIS
#define SLM_CONVOLUTIONAL_TRELLIS
namespace gr::slm::convolutional {

constexpr int states = 64;
constexpr int half = states / 2;
// The generators, reversed: the newest bit is the lowest of the register.
constexpr std::array<unsigned, 2> taps{0155, 0117};

constexpr int output(unsigned shift_register, int which)
{
    return __builtin_parity(shift_register & taps[which]);
}

} // namespace gr::slm::convolutional
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::slm::convolutional::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/*!
 * States s and s + 32 lead to 2s and 2s + 1. Both generators tap both ends of the register, so
 * one branch metric and its negative serve all four branches. Bit s + 32 b of a step's choices
 * says that state 2s + b was reached from s + 32.
 */
void choose_paths(const float* ratios, size_t steps, uint64_t* choices)
{
    const hn::CappedTag<float, 8> d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    HWY_ALIGN float signs[2][half];
    HWY_ALIGN float metrics[2][states];
    for (int state = 0; state < states; ++state) {
        signs[state / half][state % half] = 2.0F * output(2 * (state % half), state / half) - 1;
        metrics[0][state] = state == 0 ? 0 : -1e9F;
    }
    for (size_t step = 0; step < steps; ++step) {
        const float* before = metrics[step % 2];
        float* after = metrics[1 - step % 2];
        const auto first = hn::Set(d, ratios[2 * step]);
        const auto second = hn::Set(d, ratios[2 * step + 1]);
        // Metrics are kept near 0, or a long packet would round away its small ratios.
        const auto base = hn::Set(d, before[0]);
        uint64_t chosen = 0;
        for (int state = 0; state < half; state += lanes) {
            const auto branch = hn::MulAdd(hn::Load(d, signs[0] + state), first,
                                           hn::Mul(hn::Load(d, signs[1] + state), second));
            const auto low = hn::Sub(hn::Load(d, before + state), base);
            const auto high = hn::Sub(hn::Load(d, before + state + half), base);
            const auto low_to_even = hn::Add(low, branch);
            const auto high_to_even = hn::Sub(high, branch);
            const auto low_to_odd = hn::Sub(low, branch);
            const auto high_to_odd = hn::Add(high, branch);
            hn::StoreInterleaved2(hn::Max(low_to_even, high_to_even),
                                  hn::Max(low_to_odd, high_to_odd), d, after + 2 * state);
            std::array<uint8_t, 8> mask{};
            hn::StoreMaskBits(d, hn::Gt(high_to_even, low_to_even), mask.data());
            chosen |= uint64_t{mask[0]} << state;
            hn::StoreMaskBits(d, hn::Gt(high_to_odd, low_to_odd), mask.data());
            chosen |= uint64_t{mask[0]} << (state + half);
        }
        choices[step] = chosen;
    }
}

} // namespace gr::slm::convolutional::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::convolutional {

HWY_EXPORT(choose_paths);

namespace {

//! Whether the signs of the ratios are a code word, which no other can then beat. If so, its
//! message is written.
bool read_without_errors(const float* ratios, size_t count, uint8_t* message)
{
    unsigned shift_register = 0;
    for (size_t n = 0; n < count + tail_bits; ++n) {
        // Both generators tap the newest bit, so each of their outputs gives it.
        shift_register *= 2;
        const int bit = output(shift_register, 0) ^ static_cast<int>(ratios[2 * n] > 0);
        const int again = output(shift_register, 1) ^ static_cast<int>(ratios[2 * n + 1] > 0);
        if (bit != again || (n >= count && bit != 0)) {
            return false;
        }
        shift_register += bit;
        if (n < count) {
            message[n] = bit;
        }
    }
    return true;
}

} // namespace

void encode(const uint8_t* message, size_t count, uint8_t* coded)
{
    unsigned shift_register = 0;
    for (size_t n = 0; n < count + tail_bits; ++n) {
        shift_register = 2 * shift_register + (n < count ? message[n] : 0);
        coded[2 * n] = output(shift_register, 0);
        coded[2 * n + 1] = output(shift_register, 1);
    }
}

bool decode(const float* ratios, size_t count, std::vector<uint64_t>& choices, uint8_t* message)
{
    if (read_without_errors(ratios, count, message)) {
        return true;
    }
    choices.resize(count + tail_bits);
    HWY_DYNAMIC_DISPATCH(choose_paths)(ratios, choices.size(), choices.data());
    unsigned state = 0;
    for (size_t step = choices.size(); step-- > 0;) {
        const unsigned bit = state % 2;
        if (step < count) {
            message[step] = bit;
        }
        state = state / 2 + half * (choices[step] >> (state / 2 + half * bit) & 1);
    }
    return false;
}

} // namespace gr::slm::convolutional
#endif
