// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/comb_search.h"

#include "selection/comb_kernels.h"
#include "selection/complex_math.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::slm {
namespace {

// The time of each plane in eighths of a sample. Each halves the gaps that the earlier ones leave.
constexpr std::array<int, 8> plane_eighths{0, 4, 2, 6, 1, 5, 3, 7};

uint32_t run_start(int comb, int turns, int sample, int quarter_len)
{
    int quarter = comb_planes::first[comb];
    while (comb_planes::turns[quarter] != (turns & 3)) {
        ++quarter;
    }
    return quarter * quarter_len + sample;
}

comb_planes::runs runs_of(const codebook::row& row, int quarter_len)
{
    comb_planes::runs runs{};
    for (int comb = 1; comb < 4; ++comb) {
        int sample = row.shifts[0] - row.shifts[comb];
        int turns = row.quarter_turns[comb] - row.quarter_turns[0];
        if (sample < 0) {
            sample += quarter_len;
            turns -= comb;
        }
        runs.re[comb - 1] = run_start(comb, turns, sample, quarter_len);
        runs.im[comb - 1] = run_start(comb, turns + 3, sample, quarter_len);
    }
    return runs;
}

} // namespace

comb_search::comb_search(codebook::sptr book, int oversample)
    : d_book(std::move(book)),
      d_oversample(oversample),
      d_quarter_len(d_book->fft_len() / 4),
      d_ifft(d_quarter_len, fft_plan::direction::inverse, 4),
      d_twiddles(6 * d_quarter_len),
      d_planes(oversample * comb_planes::quarters * d_quarter_len)
{
    const int fft_len = d_book->fft_len();
    for (const codebook::row& row : d_book->rows()) {
        d_runs.push_back(runs_of(row, d_quarter_len));
    }
    for (int number = 1; number < oversample; ++number) {
        for (int bin = 0; bin < fft_len; ++bin) {
            d_advances.push_back(
                phasor(two_pi * carrier_of(bin, fft_len) * plane_eighths[number] / (8 * fft_len)));
        }
    }
    for (int comb = 1; comb < 4; ++comb) {
        for (int t = 0; t < d_quarter_len; ++t) {
            const gr_complex twiddle = phasor(two_pi * comb * t / fft_len);
            d_twiddles[(2 * comb - 2) * d_quarter_len + t] = twiddle.real();
            d_twiddles[(2 * comb - 1) * d_quarter_len + t] = twiddle.imag();
        }
    }
}

search_outcome comb_search::run(const gr_complex* symbol, float good_enough, float* peaks)
{
    const int fft_len = d_book->fft_len();
    for (int number = 0; number < d_oversample; ++number) {
        if (number == 0) {
            std::copy_n(symbol, fft_len, d_ifft.in());
        } else {
            volk_32fc_x2_multiply_32fc(d_ifft.in(), symbol, &d_advances[(number - 1) * fft_len],
                                       fft_len);
        }
        d_ifft.execute();
        kernels::fill_plane(d_ifft.out(), d_twiddles.data(), d_quarter_len, plane(number));
    }
    return kernels::search_planes({d_planes.data(), d_oversample, d_quarter_len}, d_runs.data(),
                                  d_book->size(), good_enough, peaks);
}

void comb_search::synthesize(int index, int interpolation, gr_complex* samples)
{
    const codebook::row& row = d_book->rows()[index];
    const comb_planes::runs& runs = d_runs[index];
    // The runs are relative to comb 0, whose own shift and rotation go back in here.
    const gr_complex rotation = quarter_turn(row.quarter_turns[0]);
    const int step = d_quarter_len * interpolation;
    for (int number = 0; number < interpolation; ++number) {
        const float* at = plane(number);
        gr_complex* out = samples + plane_eighths[number] * interpolation / 8;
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
