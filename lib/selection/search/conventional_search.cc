// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/search/conventional_search.h"

#include "common/sample_kernels.h"

#include <algorithm>

namespace gr::slm {

conventional_search::conventional_search(codebook::sptr book, int oversample)
    : d_book(std::move(book)),
      d_oversample(oversample),
      d_ifft(d_book->fft_len() * oversample, fft_plan::direction::inverse),
      d_symbol(d_book->fft_len()),
      d_peaks(d_book->size())
{
    d_phases.reserve(d_symbol.size() * d_book->size());
    for (int index = 0; index < d_book->size(); ++index) {
        for (int bin = 0; bin < d_book->fft_len(); ++bin) {
            d_phases.push_back(d_book->phase(index, bin));
        }
    }
}

void conventional_search::transform(int index)
{
    const int half = d_book->fft_len() / 2;
    const gr_complex* phases = &d_phases[index * 2 * half];
    gr_complex* negative = d_ifft.in() + (2 * d_oversample - 1) * half;
    kernels::multiply(d_symbol.data(), phases, half, d_ifft.in());
    kernels::multiply(d_symbol.data() + half, phases + half, half, negative);
    d_ifft.execute();
}

float conventional_search::load(const gr_complex* symbol)
{
    std::copy_n(symbol, d_symbol.size(), d_symbol.begin());
    return kernels::energy(symbol, d_book->fft_len());
}

search_outcome conventional_search::run(float /*energy*/, float good_enough)
{
    for (int index = 0; index < d_book->size(); ++index) {
        transform(index);
        d_peaks[index] = kernels::peak_power(d_ifft.out(), d_book->fft_len() * d_oversample);
        if (d_peaks[index] < good_enough) {
            return {index, index + 1, d_peaks[index]};
        }
    }
    const float tied = *std::min_element(d_peaks.begin(), d_peaks.end()) * tie_factor;
    const auto winner =
        std::find_if(d_peaks.begin(), d_peaks.end(), [&](float peak) { return peak <= tied; });
    return {static_cast<int>(winner - d_peaks.begin()), d_book->size(), *winner};
}

void conventional_search::synthesize(int index, int interpolation, gr_complex* samples)
{
    transform(index);
    const int stride = d_oversample / interpolation;
    for (int n = 0; n < d_book->fft_len() * interpolation; ++n) {
        samples[n] = d_ifft.out()[n * stride];
    }
}

} // namespace gr::slm
