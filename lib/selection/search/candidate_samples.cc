// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/search/candidate_samples.h"

#include "common/sized_targets.h"

#include <gnuradio/slm/symbol_selector.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/search/candidate_samples.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "selection/transform/plane_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace {

template <class D>
HWY_INLINE void
store_pair(D d, const sample_pair<hn::Vec<D>>& pair, gr_complex* first, gr_complex* second)
{
    hn::StoreInterleaved2(hn::Add(pair.a_re, pair.b_re), hn::Add(pair.a_im, pair.b_im), d,
                          reinterpret_cast<float*>(first));
    hn::StoreInterleaved2(hn::Sub(pair.a_re, pair.b_re), hn::Sub(pair.a_im, pair.b_im), d,
                          reinterpret_cast<float*>(second));
}

//! Writes a vector of samples for each quarter of the symbol, `step` apart.
template <class D>
HWY_INLINE void store_samples(D d,
                              const float* at,
                              size_t quarter_len,
                              const comb_planes::runs& runs,
                              gr_complex* out,
                              size_t step)
{
    const auto pairs = paired(combs_at(d, at, quarter_len, runs));
    store_pair(d, pairs.early, out, out + 2 * step);
    store_pair(d, pairs.late, out + step, out + 3 * step);
}

//! Merges rows of `Length` samples, one from each plane, into time order.
template <size_t Length>
HWY_INLINE void interleave(const float* rows, size_t count, gr_complex* out)
{
    if (count == 4) {
        // A whole sample moves as one lane.
        const hn::CappedTag<uint64_t, Length> d;
        const auto* from = reinterpret_cast<const uint64_t*>(rows);
        for (size_t t = 0; t < Length; t += hn::Lanes(d)) {
            hn::StoreInterleaved4(hn::LoadU(d, from + t), hn::LoadU(d, from + Length + t),
                                  hn::LoadU(d, from + 2 * Length + t),
                                  hn::LoadU(d, from + 3 * Length + t), d,
                                  reinterpret_cast<uint64_t*>(out + 4 * t));
        }
        return;
    }
    for (size_t row = 0; row < count; ++row) {
        for (size_t t = 0; t < Length; ++t, rows += 2) {
            out[t * count + row] = {rows[0], rows[1]};
        }
    }
}

template <class D>
HWY_NOINLINE void samples_of(const comb_planes::shape& shape,
                             const float* planes,
                             const comb_planes::runs runs,
                             size_t interpolation,
                             gr_complex* samples)
{
    constexpr D d;
    constexpr size_t lanes = hn::MaxLanes(d);
    constexpr size_t rows_len = symbol_selector::max_oversample * lanes;
    const size_t quarter_len = shape.quarter_len;
    for (size_t next = 0; next < quarter_len; next += lanes) {
        const size_t t = std::min(next, quarter_len - lanes);
        if (interpolation == 1) {
            store_samples(d, planes + t, quarter_len, runs, samples + t, quarter_len);
            continue;
        }
        alignas(64) float rows[4 * 2 * rows_len];
        const size_t plane_step = shape.size() / static_cast<int>(interpolation);
        for (size_t row = 0; row < interpolation; ++row) {
            store_samples(d, planes + row * plane_step + t, quarter_len, runs,
                          reinterpret_cast<gr_complex*>(rows) + row * lanes, rows_len);
        }
        for (size_t quarter = 0; quarter < 4; ++quarter) {
            interleave<lanes>(rows + 2 * quarter * rows_len, interpolation,
                              samples + (quarter * quarter_len + t) * interpolation);
        }
    }
}

} // namespace

void candidate_samples(const comb_planes::shape& shape,
                       const float* planes,
                       const comb_planes::runs& runs,
                       int interpolation,
                       gr_complex* samples)
{
    // NOLINTNEXTLINE(misc-redundant-expression): on some targets, wide is narrow.
    auto* write = fits_wide(shape) ? samples_of<wide> : samples_of<narrow>;
    write(shape, planes, runs, interpolation, samples);
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {

HWY_EXPORT(candidate_samples);

void kernels::candidate_samples(const comb_planes::shape& shape,
                                const float* planes,
                                const comb_planes::runs& runs,
                                int interpolation,
                                gr_complex* samples)
{
    HWY_DYNAMIC_DISPATCH(candidate_samples)(shape, planes, runs, interpolation, samples);
}

} // namespace gr::slm
#endif
