// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/fec/ldpc_code.h"

namespace gr::slm::ldpc {

//! Beliefs are log-likelihood ratios in quarters of a nat, positive for a 0.
constexpr float steps_per_nat = 4;
constexpr int8_t surest_belief = 127;
//! A check tells each bit the least belief among its other bits, less the usual offset of half a
//! nat, and at most 9 nats. That leaves room in 8 bits for the sum of several checks.
constexpr int8_t check_offset = 2;
constexpr int8_t surest_check = 36;

/*!
 * Layered offset min-sum in 8 bits, with the checks of a row of blocks in the vector lanes.
 *
 * Improves a word's `beliefs` until they meet every check, or for `most_rounds`. Returns the rounds
 * that it took, or nothing.
 */
SLM_API std::optional<int> decode(const code& code, int8_t* beliefs, int most_rounds);

} // namespace gr::slm::ldpc
