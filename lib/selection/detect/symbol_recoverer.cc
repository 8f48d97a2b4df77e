// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"

#include <gnuradio/slm/symbol_recoverer.h>

#include <algorithm>

namespace gr::slm {
namespace {

double gain_power(gr_complex gain)
{
    const double re = gain.real();
    const double im = gain.imag();
    return is_finite(gain) ? re * re + im * im : 0;
}

} // namespace

symbol_recoverer::symbol_recoverer(const codebook::sptr& book,
                                   carrier_layout::sptr layout,
                                   std::vector<gr_complex> points,
                                   bool remove_phase)
    : d_detector(book, std::move(layout), std::move(points)),
      d_book(book),
      d_remove_phase(remove_phase),
      d_inverse(book->fft_len(), 1),
      d_weights(book->fft_len(), 1)
{
}

void symbol_recoverer::set_channel(const gr_complex* gains)
{
    double strongest = 0;
    for (int bin = 0; bin < d_book->fft_len(); ++bin) {
        strongest = std::max(strongest, gain_power(gains[bin]));
    }
    for (int bin = 0; bin < d_book->fft_len(); ++bin) {
        const double strength = gain_power(gains[bin]);
        const bool usable = strength > 0;
        d_weights[bin] = usable ? static_cast<float>(strength / strongest) : 0;
        d_inverse[bin] =
            usable ? gr_complex(std::conj(std::complex<double>(gains[bin])) / strength) : 0;
    }
}

void symbol_recoverer::equalize(gr_complex* symbol) const
{
    for (int bin = 0; bin < d_book->fft_len(); ++bin) {
        symbol[bin] *= d_inverse[bin];
    }
}

detection symbol_recoverer::recover(gr_complex* symbol, size_t symbol_number)
{
    const detection found = d_detector.detect(symbol, d_weights.data(), symbol_number);
    d_book->undo(found.index, symbol, symbol);
    if (d_remove_phase) {
        const gr_complex back = phasor(-found.phase);
        for (int bin = 0; bin < d_book->fft_len(); ++bin) {
            symbol[bin] *= back;
        }
    }
    return found;
}

} // namespace gr::slm
