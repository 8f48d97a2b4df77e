// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/transform/lane_tables.h"

#include "common/complex_math.h"

#include <cmath>

namespace gr::slm {
namespace {

//! `turns` takes the number of a row, and a place in it.
template <class Turns>
lane_tables::four_rows rows_of(Turns turns)
{
    lane_tables::four_rows rows{};
    for (int number = 0; number < 4; ++number) {
        for (int place = 0; place < static_cast<int>(lane_tables::row_len); ++place) {
            const gr_complex twiddle = phasor(two_pi * turns(number, place));
            rows[number].re[place] = twiddle.real();
            rows[number].im[place] = twiddle.imag();
        }
    }
    return rows;
}

lane_tables::three_turns multiples_of(double turns)
{
    return {phasor(two_pi * turns), phasor(two_pi * 2 * turns), phasor(two_pi * 3 * turns)};
}

int comb_at(int place)
{
    return place / 4;
}

} // namespace

lane_tables::lane_tables(const comb_planes::shape& planes)
    : shape(planes),
      subcombs(shape.quarter_len / row_len),
      after_second_stage(rows_of([](int row, int place) { return row * comb_at(place) / 16.0; })),
      bins(subcombs),
      second_stages(subcombs)
{
    const double fft_len = 4.0 * shape.quarter_len;
    for (int plane = 0; plane < shape.planes; ++plane) {
        const double offset = static_cast<double>(plane) / shape.planes;
        const double angle = two_pi * offset / 4;
        const first_twiddles first{static_cast<float>(std::cos(angle)),
                                   static_cast<float>(std::tan(angle)), phasor(-2 * angle)};
        const four_rows second = rows_of([&](int row, int place) {
            const int carrier = 4 * row + (subcombs == 1 ? comb_at(place) : 0);
            return carrier * (place % 4 + offset) / 64;
        });
        of_plane.push_back({first, second});
        for (size_t subcomb = 0; subcombs > 1 && subcomb < subcombs; ++subcomb) {
            third_stage.push_back(rows_of([&](int row, int place) {
                return (row * subcombs + subcomb) * (place + offset) / fft_len;
            }));
        }
    }
    for (size_t subcomb = 0; subcomb < subcombs; ++subcomb) {
        after_third_stage.push_back(multiples_of(subcomb * row_len / fft_len));
    }
    for (int comb = 0; comb < 4; ++comb) {
        after_joining[comb] = multiples_of(comb * 64 / fft_len);
    }
}

} // namespace gr::slm
