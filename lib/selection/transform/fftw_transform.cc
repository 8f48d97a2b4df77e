// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/transform/fftw_transform.h"

#include "common/complex_math.h"
#include "common/sample_kernels.h"
#include "common/sized_targets.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/transform/fftw_transform.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "selection/transform/plane_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace {

template <const comb_planes::order& Order, int Comb, class D>
HWY_INLINE void
fill_comb(D d, const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    const int lanes = static_cast<int>(hn::Lanes(d));
    for (int next = 0; next < quarter_len; next += lanes) {
        // The last vector overlaps the one before it if the lanes do not divide the quarter.
        const int t = std::min(next, quarter_len - lanes);
        hn::Vec<D> re;
        hn::Vec<D> im;
        hn::LoadInterleaved2(d, reinterpret_cast<const float*>(combs + Comb * quarter_len + t), re,
                             im);
        if constexpr (Comb > 0) {
            const auto cos = load_held(d, twiddles + (2 * Comb - 2) * quarter_len + t);
            const auto sin = load_held(d, twiddles + (2 * Comb - 1) * quarter_len + t);
            const auto turned = hn::NegMulAdd(im, sin, hn::Mul(re, cos));
            im = hn::MulAdd(re, sin, hn::Mul(im, cos));
            re = turned;
        }
        store_quarters<Order>(d, Comb, re, im, quarter_len, plane + t);
    }
}

template <const comb_planes::order& Order, class D>
HWY_NOINLINE void
fill_combs(const gr_complex* combs, const float* twiddles, int quarter_len, float* plane)
{
    const D d;
    fill_comb<Order, 0>(d, combs, twiddles, quarter_len, plane);
    fill_comb<Order, 1>(d, combs, twiddles, quarter_len, plane);
    fill_comb<Order, 2>(d, combs, twiddles, quarter_len, plane);
    fill_comb<Order, 3>(d, combs, twiddles, quarter_len, plane);
}

} // namespace

void fill_plane(const comb_planes::shape& shape,
                const gr_complex* combs,
                const float* twiddles,
                float* plane)
{
    using comb_planes::any_rows;
    using comb_planes::plain_rows;
    const bool is_plain = shape.quarters == &plain_rows;
    auto* fill = is_plain ? fill_combs<plain_rows, wide> : fill_combs<any_rows, wide>;
    if (!fits_wide(shape)) {
        fill = is_plain ? fill_combs<plain_rows, narrow> : fill_combs<any_rows, narrow>;
    }
    fill(combs, twiddles, shape.quarter_len, plane);
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {

HWY_EXPORT(fill_plane);

fftw_transform::fftw_transform(const comb_planes::shape& shape)
    : d_shape(shape),
      d_is_short(shape.quarter_len <= longest_short),
      d_ifft(shape.quarter_len,
             fft_plan::direction::inverse,
             d_is_short ? 4 * shape.planes : 4,
             d_is_short ? fft_plan::interleaving::inputs : fft_plan::interleaving::none),
      d_twiddles(6 * shape.quarter_len)
{
    const int quarter_len = shape.quarter_len;
    const int fft_len = 4 * quarter_len;
    const auto add_advance = [&](int bin, int planes) {
        const double turns = static_cast<double>(planes) * carrier_of(bin, fft_len) / fft_len;
        d_advance.push_back(phasor(two_pi * turns / shape.planes));
    };
    if (d_is_short) {
        for (int place = 0; place < fft_len * shape.planes; ++place) {
            add_advance(place / (4 * shape.planes) * 4 + place % 4, place / 4 % shape.planes);
        }
    } else {
        for (int place = 0; place < fft_len; ++place) {
            add_advance(place % quarter_len * 4 + place / quarter_len, 1);
        }
    }
    for (int comb = 1; comb < 4; ++comb) {
        for (int t = 0; t < quarter_len; ++t) {
            const gr_complex twiddle = phasor(two_pi * comb * t / fft_len);
            d_twiddles[(2 * comb - 2) * quarter_len + t] = twiddle.real();
            d_twiddles[(2 * comb - 1) * quarter_len + t] = twiddle.imag();
        }
    }
}

float fftw_transform::fill(const gr_complex* symbol, float* planes)
{
    if (d_is_short) {
        fill_at_once(symbol, planes);
    } else {
        fill_in_turn(symbol, planes);
    }
    return kernels::energy(symbol, 4 * d_shape.quarter_len);
}

void fftw_transform::fill_at_once(const gr_complex* symbol, float* planes)
{
    const int fft_len = 4 * d_shape.quarter_len;
    const int count = d_shape.planes;
    gr_complex* in = d_ifft.in();
    for (int bin = 0; bin < fft_len; bin += 4) {
        for (int number = 0; number < count; ++number, in += 4) {
            std::memcpy(in, symbol + bin, 4 * sizeof(gr_complex));
        }
    }
    kernels::multiply(d_ifft.in(), d_advance.data(), fft_len * count, d_ifft.in());
    d_ifft.execute();
    for (int number = 0; number < count; ++number, planes += d_shape.plane_len()) {
        HWY_DYNAMIC_DISPATCH(fill_plane)
        (d_shape, d_ifft.out() + number * fft_len, d_twiddles.data(), planes);
    }
}

void fftw_transform::fill_in_turn(const gr_complex* symbol, float* planes)
{
    const int quarter_len = d_shape.quarter_len;
    gr_complex* in = d_ifft.in();
    for (int n = 0; n < quarter_len; ++n) {
        for (int comb = 0; comb < 4; ++comb) {
            in[comb * quarter_len + n] = symbol[4 * n + comb];
        }
    }
    for (int number = 1; number <= d_shape.planes; ++number, planes += d_shape.plane_len()) {
        d_ifft.execute();
        if (number < d_shape.planes) {
            kernels::multiply(in, d_advance.data(), 4 * quarter_len, in);
        }
        HWY_DYNAMIC_DISPATCH(fill_plane)(d_shape, d_ifft.out(), d_twiddles.data(), planes);
    }
}

} // namespace gr::slm
#endif
