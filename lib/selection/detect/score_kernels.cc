// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/detect/score_kernels.h"

#include <gnuradio/slm/index_detector.h>

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/detect/score_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<float, trial_multiple>;
using vec = hn::Vec<tag>;

static_assert(trial_multiple == comb_terms::term_multiple, "one vector type serves both");
constexpr int term_multiple = comb_terms::term_multiple;

//! Turns symbols into their offsets from a grid's nearest points, measured in its steps.
struct grid_offset {
    explicit grid_offset(const slicer::grid& grid)
        : unit(grid.step),
          corner(grid.corner / grid.step),
          last_column(grid.last_column),
          last_row(grid.last_row)
    {
    }

    HWY_INLINE void operator()(vec& re, vec& im) const
    {
        re = off_grid(re, corner.real(), last_column);
        im = off_grid(im, corner.imag(), last_row);
    }

    HWY_INLINE vec off_grid(vec value, float first, float last) const
    {
        const tag d;
        const vec place = hn::MulSub(value, hn::Set(d, 1 / unit), hn::Set(d, first));
        return hn::Sub(place, hn::Round(hn::Min(hn::Max(place, hn::Zero(d)), hn::Set(d, last))));
    }

    float unit;
    gr_complex corner;
    float last_column;
    float last_row;
};

struct point_offset {
    HWY_INLINE void operator()(vec& re, vec& im) const
    {
        const tag d;
        vec least = hn::Set(d, std::numeric_limits<float>::infinity());
        vec best_across = re;
        vec best_up = im;
        for (const gr_complex point : points) {
            const vec across = hn::Sub(re, hn::Set(d, point.real()));
            const vec up = hn::Sub(im, hn::Set(d, point.imag()));
            const vec distance = hn::MulAdd(across, across, hn::Mul(up, up));
            best_across = hn::IfThenElse(hn::Lt(distance, least), across, best_across);
            best_up = hn::IfThenElse(hn::Lt(distance, least), up, best_up);
            least = hn::Min(least, distance);
        }
        re = best_across;
        im = best_up;
    }

    const std::vector<gr_complex>& points;
    static constexpr float unit = 1;
};

template <class Offset>
HWY_INLINE void score_terms_by(const Offset to_offset,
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
        const vec cos = hn::LoadU(d, trials.cos + trial);
        const vec sin = hn::LoadU(d, trials.sin + trial);
        float* out = term_scores + trial;
        for (const comb_terms::comb& comb : terms.combs) {
            for (int n = 0; n < comb.bin_count; ++n) {
                const vec re = hn::Set(d, symbols[comb.first_bin + n].real());
                const vec im = hn::Set(d, symbols[comb.first_bin + n].imag());
                hn::StoreU(hn::MulAdd(re, cos, hn::Mul(im, sin)), d, turned[n][0]);
                hn::StoreU(hn::NegMulAdd(re, sin, hn::Mul(im, cos)), d, turned[n][1]);
            }
            for (int term = 0; term < comb.term_count; ++term, out += trials.count) {
                const float* inverse = comb.inverse_phases.data() + comb.first_part(term);
                vec sum = hn::Zero(d);
                for (int n = 0; n < comb.bin_count; ++n, inverse += 2 * term_multiple) {
                    const vec re = hn::LoadU(d, turned[n][0]);
                    const vec im = hn::LoadU(d, turned[n][1]);
                    const vec by_re = hn::Set(d, inverse[0]);
                    const vec by_im = hn::Set(d, inverse[term_multiple]);
                    vec across = hn::NegMulAdd(im, by_im, hn::Mul(re, by_re));
                    vec up = hn::MulAdd(re, by_im, hn::Mul(im, by_re));
                    to_offset(across, up);
                    const vec error = hn::MulAdd(across, across, hn::Mul(up, up));
                    sum = hn::MulAdd(error, hn::Set(d, weights[comb.first_bin + n]), sum);
                }
                hn::StoreU(hn::Mul(sum, hn::Set(d, to_offset.unit * to_offset.unit)), d, out);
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
        score_terms_by(grid_offset(*grid), terms, symbols, weights, trials, term_scores);
    } else {
        score_terms_by(point_offset{constellation.points()}, terms, symbols, weights, trials,
                       term_scores);
    }
}

//! Terms fill the lanes. `add` takes a bin's number and its value under each term into two sums.
template <class Add>
HWY_INLINE void
for_each_term(const comb_terms& terms, const gr_complex* values, gr_complex* out, Add add)
{
    const tag d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    for (const comb_terms::comb& comb : terms.combs) {
        for (int term = 0; term < comb.term_count; term += lanes) {
            const float* inverse = comb.inverse_phases.data() + comb.first_part(term);
            vec first = hn::Zero(d);
            vec second = hn::Zero(d);
            for (int n = comb.first_bin; n < comb.first_bin + comb.bin_count; ++n) {
                const vec re = hn::Set(d, values[n].real());
                const vec im = hn::Set(d, values[n].imag());
                const vec by_re = hn::LoadU(d, inverse);
                const vec by_im = hn::LoadU(d, inverse + term_multiple);
                add(n, hn::NegMulAdd(im, by_im, hn::Mul(re, by_re)),
                    hn::MulAdd(re, by_im, hn::Mul(im, by_re)), first, second);
                inverse += 2 * term_multiple;
            }
            add.finish(first, second);
            // The lanes past a comb's last term are overwritten by the next comb's.
            hn::StoreInterleaved2(first, second, d, reinterpret_cast<float*>(out + term));
        }
        out += comb.term_count;
    }
}

template <class Offset>
struct add_fit {
    HWY_INLINE void operator()(int n, vec re, vec im, vec& distance, vec& angle) const
    {
        vec across = re;
        vec up = im;
        to_offset(across, up);
        const vec weight = hn::Set(tag(), weights[n]);
        distance = hn::MulAdd(hn::MulAdd(across, across, hn::Mul(up, up)), weight, distance);
        angle = hn::MulAdd(hn::NegMulAdd(across, im, hn::Mul(up, re)), weight, angle);
    }

    HWY_INLINE void finish(vec& distance, vec& angle) const
    {
        distance = hn::Mul(distance, hn::Set(tag(), to_offset.unit * to_offset.unit));
        angle = hn::Mul(angle, hn::Set(tag(), to_offset.unit));
    }

    Offset to_offset;
    const float* weights;
};

struct add_value {
    HWY_INLINE void operator()(int /*n*/, vec re, vec im, vec& sum_re, vec& sum_im) const
    {
        sum_re = hn::Add(sum_re, re);
        sum_im = hn::Add(sum_im, im);
    }

    HWY_INLINE void finish(vec& /*sum_re*/, vec& /*sum_im*/) const {}
};

void fit_terms(const comb_terms& terms,
               const gr_complex* symbols,
               const float* weights,
               const slicer& constellation,
               gr_complex* fits)
{
    if (const auto& grid = constellation.as_grid()) {
        for_each_term(terms, symbols, fits, add_fit<grid_offset>{grid_offset(*grid), weights});
    } else {
        for_each_term(terms, symbols, fits,
                      add_fit<point_offset>{{constellation.points()}, weights});
    }
}

void sum_terms(const comb_terms& terms, const gr_complex* values, gr_complex* sums)
{
    for_each_term(terms, values, sums, add_value());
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
            vec score = hn::Mul(match, hn::Set(d, -2));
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
HWY_EXPORT(fit_terms);
HWY_EXPORT(sum_terms);

void fit_terms(const comb_terms& terms,
               const gr_complex* symbols,
               const float* weights,
               const slicer& constellation,
               gr_complex* fits)
{
    HWY_DYNAMIC_DISPATCH(fit_terms)(terms, symbols, weights, constellation, fits);
}

void sum_terms(const comb_terms& terms, const gr_complex* values, gr_complex* sums)
{
    HWY_DYNAMIC_DISPATCH(sum_terms)(terms, values, sums);
}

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
