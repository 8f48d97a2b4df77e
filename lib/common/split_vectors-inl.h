// SPDX-License-Identifier: GPL-3.0-or-later
// Complex arithmetic on vectors of bins. Highway includes this once for each target.
#if defined(SLM_SPLIT_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef SLM_SPLIT_VECTORS_INL_H
#undef SLM_SPLIT_VECTORS_INL_H
#else
#define SLM_SPLIT_VECTORS_INL_H
#endif

#include "common/lane_totals-inl.h"
#include "common/phase_ramp.h"
#include "common/split_values.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE::bin_vectors {

using wide = hn::ScalableTag<float>;
using narrow = hn::CappedTag<float, 2>;

//! No vector may straddle the highest carrier and the lowest. Narrow ones never do, as the FFT
//! length is a multiple of 4.
HWY_INLINE bool fits_wide(int fft_len)
{
    return fft_len % (2 * hn::Lanes(wide())) == 0;
}

//! A vector of complex values, with their parts apart.
template <class D>
struct split {
    using vec = hn::Vec<D>;

    HWY_INLINE split(vec real, vec imaginary) : re(real), im(imaginary) {}
    HWY_INLINE explicit split(const gr_complex* from)
    {
        hn::LoadInterleaved2(D(), reinterpret_cast<const float*>(from), re, im);
    }

    HWY_INLINE void store(gr_complex* to) const
    {
        auto* parts = reinterpret_cast<float*>(to);
#if HWY_TARGET != HWY_SCALAR
        if constexpr (hn::MaxLanes(D()) == 8) {
            // Storing halves spares AVX2 two shuffles across them.
            const hn::Half<D> half;
            const vec low = hn::InterleaveLower(D(), re, im);
            const vec high = hn::InterleaveUpper(D(), re, im);
            hn::StoreU(hn::LowerHalf(half, low), half, parts);
            hn::StoreU(hn::LowerHalf(half, high), half, parts + 4);
            hn::StoreU(hn::UpperHalf(half, low), half, parts + 8);
            hn::StoreU(hn::UpperHalf(half, high), half, parts + 12);
            return;
        }
#endif
        hn::StoreInterleaved2(re, im, D(), parts);
    }

    HWY_INLINE vec power() const { return hn::MulAdd(re, re, hn::Mul(im, im)); }
    HWY_INLINE split plus(split other) const
    {
        return {hn::Add(re, other.re), hn::Add(im, other.im)};
    }
    HWY_INLINE split minus(split other) const
    {
        return {hn::Sub(re, other.re), hn::Sub(im, other.im)};
    }
    HWY_INLINE split times(split by) const
    {
        return {hn::NegMulAdd(im, by.im, hn::Mul(re, by.re)),
                hn::MulAdd(im, by.re, hn::Mul(re, by.im))};
    }
    HWY_INLINE split times_conj(split by) const
    {
        return {hn::MulAdd(re, by.re, hn::Mul(im, by.im)),
                hn::MulSub(im, by.re, hn::Mul(re, by.im))};
    }

    vec re;
    vec im;
};

//! The addresses of split_values, which would otherwise be read again after every store.
template <class D, class Part = float>
struct split_view {
    template <class Values>
    explicit split_view(Values& values) : re(values.re.data()),
                                          im(values.im.data())
    {
    }

    HWY_INLINE split<D> at(int bin) const
    {
        return {hn::LoadU(D(), re + bin), hn::LoadU(D(), im + bin)};
    }
    HWY_INLINE void set(int bin, split<D> values) const
    {
        hn::StoreU(values.re, D(), re + bin);
        hn::StoreU(values.im, D(), im + bin);
    }

    Part* re;
    Part* im;
};

//! The phasors of a carrier_phases, a vector at a time from the lowest carrier up.
template <class D>
struct carrier_turns {
    HWY_INLINE explicit carrier_turns(carrier_phases phases)
        : turns(phasors(hn::MulAdd(
              hn::Iota(D(), 0), hn::Set(D(), phases.step), hn::Set(D(), phases.lowest)))),
          stride(std::polar(1.0F, phases.step * hn::Lanes(D())))
    {
    }

    HWY_INLINE split<D> next()
    {
        const split<D> current = turns;
        turns = turns.times({hn::Set(D(), stride.real()), hn::Set(D(), stride.imag())});
        return current;
    }

    static HWY_INLINE split<D> phasors(hn::Vec<D> angles)
    {
        return {hn::Cos(D(), angles), hn::Sin(D(), angles)};
    }

    split<D> turns;
    gr_complex stride;
};

} // namespace gr::slm::HWY_NAMESPACE::bin_vectors
HWY_AFTER_NAMESPACE();

#endif
