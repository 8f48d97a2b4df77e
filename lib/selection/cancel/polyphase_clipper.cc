// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/cancel/polyphase_clipper.h"

#include "common/complex_math.h"
#include "common/indexed_copy.h"
#include "selection/cancel/excess_kernels.h"

#include <algorithm>

namespace gr::slm {
namespace {

constexpr int batch = kernels::batch_symbols;
// In quarters of a sample, and as far apart as can be. The bins start and end at phase 0, which is
// the one that a transmitter without interpolation sends.
constexpr std::array phases{0, 3, 1, 2, 0};
constexpr int visits = phases.size() - 1;

} // namespace

polyphase_clipper::polyphase_clipper(int fft_len)
    : d_fft_len(fft_len),
      d_inverse(fft_len, fft_plan::direction::inverse, batch, fft_plan::interleaving::both),
      d_forward(fft_len, fft_plan::direction::forward, batch, fft_plan::interleaving::both),
      d_first_factors(fft_len),
      d_steps(fft_len)
{
    for (int visit = 0; visit < visits; ++visit) {
        const double samples = (phases[visit + 1] - phases[visit]) / double{visits};
        for (int bin = 0; bin < fft_len; ++bin) {
            d_advances.push_back(phasor(two_pi * carrier_of(bin, fft_len) * samples / fft_len));
        }
    }
}

void polyphase_clipper::clip(const gr_complex* in,
                             size_t count,
                             const carrier_layout& layout,
                             const settings& how,
                             gr_complex* out)
{
    if (how.step == 0) {
        std::copy_n(in, count * d_fft_len, out);
        return;
    }
    std::copy_n(d_advances.begin(), d_fft_len, d_first_factors.begin());
    std::fill(d_steps.begin(), d_steps.end(), 0.0F);
    for (const int bin : layout.data_bins()) {
        d_first_factors[bin] *= how.data_gain;
        d_steps[bin] = how.step / static_cast<float>(d_fft_len);
    }
    gr_complex* bins = d_inverse.in();
    for (size_t first = 0; first < count; first += batch) {
        const auto used = static_cast<int>(std::min<size_t>(batch, count - first));
        if (used < batch) {
            std::fill_n(bins, batch * d_fft_len, gr_complex{});
        }
        for (int place = 0; place < used; ++place) {
#pragma GCC unroll 4
            for (int bin = 0; bin < d_fft_len; ++bin) {
                copy_whole(*in++, bins[bin * batch + place]);
            }
        }
        visit_phases(how.level);
        for (int place = 0; place < used; ++place) {
#pragma GCC unroll 4
            for (int bin = 0; bin < d_fft_len; ++bin) {
                copy_whole(bins[bin * batch + place], *out++);
            }
        }
    }
}

void polyphase_clipper::visit_phases(float level)
{
    gr_complex* bins = d_inverse.in();
    for (int visit = 0; visit < visits; ++visit) {
        const gr_complex* factors =
            visit == 0 ? d_first_factors.data() : &d_advances[visit * d_fft_len];
        kernels::turn_batch(bins, factors, d_fft_len);
        d_inverse.execute();
        kernels::take_excess(d_inverse.out(), level, batch * d_fft_len, d_forward.in());
        d_forward.execute();
        kernels::subtract_from_batch(bins, d_forward.out(), d_steps.data(), d_fft_len);
    }
}

} // namespace gr::slm
