// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

/*
 * How the four comb signals of one symbol lie in memory.
 *
 * Each oversampling phase has a plane of its own, so that a plane is a signal at the Nyquist
 * rate. Neighbouring samples there are nearly independent, which exposes a bad candidate sooner
 * than a walk in time order would.
 *
 * Comb m repeats every quarter symbol up to a factor j^m, and Im(x) = Re(j^3 x). So a plane is a
 * row of quarters Re(j^e x_m), ordered such that the real or imaginary part of any shifted and
 * rotated comb is one contiguous run. Shifts and rotations are relative to comb 0.
 */
namespace gr::slm::comb_planes {

struct order {
    //! The exponent e of each quarter.
    std::array<int, 18> turns;
    //! Comb m has the quarters from first[m] up to first[m + 1].
    std::array<int, 5> first;

    constexpr int quarters() const { return first[4]; }
};

inline constexpr order any_rows{{0, 3, 0, 1, 2, 3, 0, 0, 2, 0, 1, 3, 1, 0, 3, 2, 1, 0},
                                {0, 2, 7, 13, 18}};
//! Fewer quarters serve rows that rotate nothing and leave comb 0 in place, as the paper's do.
inline constexpr order plain_rows{{0, 3, 2, 3, 0, 2, 0, 1, 3, 1, 0, 3}, {0, 2, 5, 9, 12}};

//! Re(j^e x) is the real part of x for an even e and the imaginary part for an odd one, or minus
//! it.
constexpr bool is_negated(int turns)
{
    return turns == 1 || turns == 2;
}

struct shape {
    const order* quarters;
    int quarter_len;
    int planes;

    int plane_len() const { return quarters->quarters() * quarter_len; }
    int size() const { return planes * plane_len(); }
};

//! Where the runs of combs 1 to 3 start in a plane, for one candidate.
struct runs {
    std::array<uint32_t, 3> re;
    std::array<uint32_t, 3> im;
};

} // namespace gr::slm::comb_planes
