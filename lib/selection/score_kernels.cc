// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/score_kernels.h"

#include <gnuradio/slm/index_detector.h>

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/score_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<float, trial_multiple>;
using vec = hn::Vec<tag>;

//! The squared distance to a grid, for symbols measured in its steps.
struct grid_distance {
    slicer::grid grid;

    HWY_INLINE vec operator()(vec re, vec im) const
    {
        const vec across = off_grid(re, grid.corner.real() / grid.step, grid.last_column);
        const vec up = off_grid(im, grid.corner.imag() / grid.step, grid.last_row);
        return hn::MulAdd(across, across, hn::Mul(up, up));
    }

    static HWY_INLINE vec off_grid(vec value, float first, float last)
    {
        const tag d;
        const vec place = hn::Sub(value, hn::Set(d, first));
        return hn::Sub(place, hn::Round(hn::Min(hn::Max(place, hn::Zero(d)), hn::Set(d, last))));
    }
};

struct point_distance {
    const std::vector<gr_complex>& points;

    HWY_INLINE vec operator()(vec re, vec im) const
    {
        const tag d;
        vec least = hn::Set(d, std::numeric_limits<float>::infinity());
        for (const gr_complex point : points) {
            const vec across = hn::Sub(re, hn::Set(d, point.real()));
            const vec up = hn::Sub(im, hn::Set(d, point.imag()));
            least = hn::Min(least, hn::MulAdd(across, across, hn::Mul(up, up)));
        }
        return least;
    }
};

template <class Distance>
HWY_INLINE void score_terms_by(const Distance distance,
                               float unit,
                               const comb_terms& terms,
                               const gr_complex* symbols,
                               const float* weights,
                               const trial_phases& trials,
                               float* term_scores)
{
    const tag d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    HWY_ALIGN float turned[index_detector::bins_per_comb][2][trial_multiple];
    for (int trial = 0; trial < trials.count; trial += lanes) {
        const vec cos = hn::Mul(hn::LoadU(d, trials.cos + trial), hn::Set(d, 1 / unit));
        const vec sin = hn::Mul(hn::LoadU(d, trials.sin + trial), hn::Set(d, 1 / unit));
        float* out = term_scores + trial;
        for (const comb_terms::comb& comb : terms.combs) {
            for (int n = 0; n < comb.bin_count; ++n) {
                const vec re = hn::Set(d, symbols[comb.first_bin + n].real());
                const vec im = hn::Set(d, symbols[comb.first_bin + n].imag());
                hn::StoreU(hn::MulAdd(re, cos, hn::Mul(im, sin)), d, turned[n][0]);
                hn::StoreU(hn::NegMulAdd(re, sin, hn::Mul(im, cos)), d, turned[n][1]);
            }
            const gr_complex* inverse = comb.inverse_phases.data();
            for (int term = 0; term < comb.term_count; ++term, out += trials.count) {
                vec sum = hn::Zero(d);
                for (int n = 0; n < comb.bin_count; ++n, ++inverse) {
                    const vec re = hn::LoadU(d, turned[n][0]);
                    const vec im = hn::LoadU(d, turned[n][1]);
                    const vec by_re = hn::Set(d, inverse->real());
                    const vec by_im = hn::Set(d, inverse->imag());
                    const vec error = distance(hn::NegMulAdd(im, by_im, hn::Mul(re, by_re)),
                                               hn::MulAdd(re, by_im, hn::Mul(im, by_re)));
                    sum = hn::MulAdd(error, hn::Set(d, weights[comb.first_bin + n]), sum);
                }
                hn::StoreU(hn::Mul(sum, hn::Set(d, unit * unit)), d, out);
            }
        }
    }
}

void score_terms(const comb_terms& terms,
                 const gr_complex* symbols,
                 const float* weights,
                 const slicer& constellation,
                 const trial_phases& trials,
                 float* term_scores)
{
    if (const auto& grid = constellation.as_grid()) {
        score_terms_by(grid_distance{*grid}, grid->step, terms, symbols, weights, trials,
                       term_scores);
    } else {
        score_terms_by(point_distance{constellation.points()}, 1, terms, symbols, weights, trials,
                       term_scores);
    }
}

void score_candidates(const comb_terms& terms,
                      const float* term_scores,
                      const gr_complex* correlations,
                      const trial_phases& given,
                      float* scores)
{
    const tag d;
    const trial_phases trials = given;
    const int lanes = static_cast<int>(hn::Lanes(d));
    for (const std::array<int, 4>& own : terms.of_candidate) {
        const vec re = hn::Set(d, correlations->real());
        const vec im = hn::Set(d, correlations->imag());
        vec least = hn::Set(d, std::numeric_limits<float>::infinity());
        for (int trial = 0; trial < trials.count; trial += lanes) {
            const vec cos = hn::LoadU(d, trials.cos + trial);
            const vec sin = hn::LoadU(d, trials.sin + trial);
            vec match = hn::MulAdd(re, cos, hn::Mul(im, sin));
            if (trials.folds >= 2) {
                match = hn::Abs(match);
            }
            if (trials.folds == 4) {
                match = hn::Max(match, hn::Abs(hn::NegMulAdd(re, sin, hn::Mul(im, cos))));
            }
            vec score = hn::NegMulAdd(match, hn::Set(d, 2), hn::LoadU(d, trials.penalty + trial));
            for (const int term : own) {
                score = hn::Add(score, hn::LoadU(d, term_scores + term * trials.count + trial));
            }
            least = hn::Min(least, score);
        }
        *scores++ = hn::GetLane(hn::MinOfLanes(d, least));
        ++correlations;
    }
}

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(score_terms);
HWY_EXPORT(score_candidates);

void score_terms(const comb_terms& terms,
                 const gr_complex* symbols,
                 const float* weights,
                 const slicer& constellation,
                 const trial_phases& trials,
                 float* term_scores)
{
    HWY_DYNAMIC_DISPATCH(score_terms)(terms, symbols, weights, constellation, trials, term_scores);
}

void score_candidates(const comb_terms& terms,
                      const float* term_scores,
                      const gr_complex* correlations,
                      const trial_phases& trials,
                      float* scores)
{
    HWY_DYNAMIC_DISPATCH(score_candidates)(terms, term_scores, correlations, trials, scores);
}

} // namespace gr::slm::kernels
#endif
