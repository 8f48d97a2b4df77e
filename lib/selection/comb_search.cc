// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/comb_search.h"

#include "selection/complex_math.h"
#include "selection/plane_kernels.h"

#include <algorithm>

namespace gr::slm {
namespace {

bool is_plain(const codebook::row& row)
{
    return row.shifts[0] == 0 && row.quarter_turns == std::array<int, 4>{};
}

const comb_planes::order& order_for(const codebook& book)
{
    const bool all_plain = std::all_of(book.rows().begin(), book.rows().end(), is_plain);
    return all_plain ? comb_planes::plain_rows : comb_planes::any_rows;
}

comb_planes::runs
runs_of(const codebook::row& row, const comb_planes::order& order, int quarter_len)
{
    comb_planes::runs runs{};
    for (int comb = 1; comb < 4; ++comb) {
        int sample = row.shifts[0] - row.shifts[comb];
        int turns = row.quarter_turns[comb] - row.quarter_turns[0];
        if (sample < 0) {
            sample += quarter_len;
            turns -= comb;
        }
        const auto start = [&](int exponent) {
            const auto* quarter =
                std::find(order.turns.begin() + order.first[comb], order.turns.end(), exponent & 3);
            return static_cast<uint32_t>((quarter - order.turns.begin()) * quarter_len + sample);
        };
        runs.re[comb - 1] = start(turns);
        runs.im[comb - 1] = start(turns + 3);
    }
    return runs;
}

} // namespace

comb_search::comb_search(codebook::sptr book, int oversample)
    : d_book(std::move(book)),
      d_oversample(oversample),
      d_quarter_len(d_book->fft_len() / 4),
      d_order(order_for(*d_book)),
      d_is_short(kernels::is_short(d_quarter_len)),
      d_ifft(d_quarter_len,
             fft_plan::direction::inverse,
             d_is_short ? 4 * oversample : 4,
             d_is_short,
             d_book->fft_len() + oversample * d_order.quarters() * d_quarter_len / 2),
      d_race(d_quarter_len, d_order.quarters(), oversample, d_book->size()),
      d_advance(4 * d_book->fft_len()),
      d_twiddles(6 * d_quarter_len),
      d_planes(reinterpret_cast<float*>(d_ifft.in() + (d_is_short ? 0 : d_book->fft_len())))
{
    const int fft_len = d_book->fft_len();
    for (const codebook::row& row : d_book->rows()) {
        d_runs.push_back(runs_of(row, d_order, d_quarter_len));
    }
    for (int place = 0; place < fft_len; ++place) {
        const int bin = d_is_short ? place : place % d_quarter_len * 4 + place / d_quarter_len;
        const gr_complex step = phasor(two_pi * carrier_of(bin, fft_len) / (oversample * fft_len));
        float* at = &d_advance[2 * place];
        at[0] = at[1] = step.real();
        at[2 * fft_len] = -step.imag();
        at[2 * fft_len + 1] = step.imag();
    }
    for (int comb = 1; comb < 4; ++comb) {
        for (int t = 0; t < d_quarter_len; ++t) {
            const gr_complex twiddle = phasor(two_pi * comb * t / fft_len);
            d_twiddles[(2 * comb - 2) * d_quarter_len + t] = twiddle.real();
            d_twiddles[(2 * comb - 1) * d_quarter_len + t] = twiddle.imag();
        }
    }
}

search_outcome comb_search::run(const gr_complex* symbol, float energy, float good_enough)
{
    kernels::fill_planes(
        {d_order, d_quarter_len, d_oversample, d_advance.data(), d_twiddles.data()}, symbol, d_ifft,
        d_planes);
    return d_race.run(d_planes, d_runs.data(), energy, good_enough);
}

void comb_search::synthesize(int index, int interpolation, gr_complex* samples)
{
    const codebook::row& row = d_book->rows()[index];
    const comb_planes::runs& runs = d_runs[index];
    // The runs are relative to comb 0, whose own shift and rotation go back in here.
    const gr_complex rotation = quarter_turn(row.quarter_turns[0]);
    const int step = d_quarter_len * interpolation;
    for (int number = 0; number < interpolation; ++number) {
        const float* at = plane(number * d_oversample / interpolation);
        gr_complex* out = samples + number;
        for (int t = 0; t < d_quarter_len; ++t, ++at, out += interpolation) {
            const gr_complex comb0(at[0], at[d_quarter_len]);
            const gr_complex comb1(at[runs.re[0]], at[runs.im[0]]);
            const gr_complex comb2(at[runs.re[1]], at[runs.im[1]]);
            const gr_complex comb3(at[runs.re[2]], at[runs.im[2]]);
            const gr_complex odd = comb1 - comb3;
            const gr_complex turned(-odd.imag(), odd.real());
            out[0] = rotation * ((comb0 + comb2) + (comb1 + comb3));
            out[step] = rotation * ((comb0 - comb2) + turned);
            out[2 * step] = rotation * ((comb0 + comb2) - (comb1 + comb3));
            out[3 * step] = rotation * ((comb0 - comb2) - turned);
        }
    }
    gr_complex* end = samples + 4 * step;
    std::rotate(samples, end - row.shifts[0] * interpolation, end);
}

} // namespace gr::slm
