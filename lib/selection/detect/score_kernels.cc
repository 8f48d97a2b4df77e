// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/detect/score_kernels.h"

#include "common/sized_targets.h"

#include <gnuradio/slm/index_detector.h>

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/detect/score_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/split_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
using namespace gr::slm::HWY_NAMESPACE;
using namespace bin_vectors;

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

/*!
 * `add` takes a value under a term, and its weight, into two sums. Terms fill the lanes, except in
 * a comb that has only one, as comb 0 has in the paper's codebooks. There the bins do.
 */
template <class Add>
HWY_INLINE void for_each_term(const comb_terms& terms,
                              const gr_complex* values,
                              const float* weights,
                              gr_complex* out,
                              Add add)
{
    const tag d;
    const int lanes = static_cast<int>(hn::Lanes(d));
    for (const comb_terms::comb& comb : terms.combs) {
        for (int term = 0; term < comb.term_count; term += lanes) {
            split<tag> sums(hn::Zero(d), hn::Zero(d));
            if (comb.term_count == 1) {
                const split_view<tag, const float> inverse(comb.first_term);
                for (int n = 0; n < comb.bin_count; n += lanes) {
                    const split<tag> value(values + comb.first_bin + n);
                    add(value.times(inverse.at(n)), hn::LoadU(d, weights + comb.first_bin + n),
                        sums);
                }
                add.finish(sums);
                *out = {of_lanes<total::sum>(d, sums.re), of_lanes<total::sum>(d, sums.im)};
                continue;
            }
            const float* inverse = comb.inverse_phases.data() + comb.first_part(term);
            for (int n = comb.first_bin; n < comb.first_bin + comb.bin_count; ++n) {
                const split<tag> value(hn::Set(d, values[n].real()), hn::Set(d, values[n].imag()));
                add(value.times({hn::LoadU(d, inverse), hn::LoadU(d, inverse + term_multiple)}),
                    hn::Set(d, weights[n]), sums);
                inverse += 2 * term_multiple;
            }
            add.finish(sums);
            // The lanes past a comb's last term are overwritten by the next comb's.
            sums.store(out + term);
        }
        out += comb.term_count;
    }
}

template <class Offset>
struct add_fit {
    HWY_INLINE void operator()(split<tag> value, vec weight, split<tag>& sums) const
    {
        split<tag> off = value;
        to_offset(off.re, off.im);
        sums.re = hn::MulAdd(off.power(), weight, sums.re);
        sums.im = hn::MulAdd(off.times_conj(value).im, weight, sums.im);
    }

    HWY_INLINE void finish(split<tag>& sums) const
    {
        sums.re = hn::Mul(sums.re, hn::Set(tag(), to_offset.unit * to_offset.unit));
        sums.im = hn::Mul(sums.im, hn::Set(tag(), to_offset.unit));
    }

    Offset to_offset;
};

//! The nearest point D of BPSK or QPSK has the signs of the symbol Z, and |Z - D|^2 is a constant
//! less 2 Re(Z conj(D)).
template <bool IsQpsk>
struct add_fit_by_signs {
    HWY_INLINE void operator()(split<tag> value, vec weight, split<tag>& sums) const
    {
        const vec signed_re = hn::CopySignToAbs(weight, value.re);
        sums.re = hn::MulAdd(value.re, signed_re, sums.re);
        sums.im = hn::MulAdd(value.im, signed_re, sums.im);
        if constexpr (IsQpsk) {
            const vec signed_im = hn::CopySignToAbs(weight, value.im);
            sums.re = hn::MulAdd(value.im, signed_im, sums.re);
            sums.im = hn::NegMulAdd(value.re, signed_im, sums.im);
        }
    }

    HWY_INLINE void finish(split<tag>& sums) const
    {
        sums.re = hn::Mul(sums.re, hn::Set(tag(), -step));
        sums.im = hn::Mul(sums.im, hn::Set(tag(), step / 2));
    }

    float step;
};

struct add_value {
    HWY_INLINE void operator()(split<tag> value, vec weight, split<tag>& sums) const
    {
        sums.re = hn::MulAdd(value.re, weight, sums.re);
        sums.im = hn::MulAdd(value.im, weight, sums.im);
    }

    HWY_INLINE void finish(split<tag>& /*sums*/) const {}
};

void fit_terms(const comb_terms& terms,
               const gr_complex* symbols,
               const float* weights,
               const slicer& constellation,
               gr_complex* fits)
{
    const auto& grid = constellation.as_grid();
    const bool has_two_columns = grid && grid->last_column == 1;
    if (has_two_columns && constellation.symmetry() == 4) {
        for_each_term(terms, symbols, weights, fits, add_fit_by_signs<true>{grid->step});
    } else if (has_two_columns && grid->last_row == 0 && constellation.symmetry() == 2) {
        for_each_term(terms, symbols, weights, fits, add_fit_by_signs<false>{grid->step});
    } else if (grid) {
        for_each_term(terms, symbols, weights, fits, add_fit<grid_offset>{grid_offset(*grid)});
    } else {
        for_each_term(terms, symbols, weights, fits,
                      add_fit<point_offset>{{constellation.points()}});
    }
}

void sum_terms(const comb_terms& terms,
               const gr_complex* values,
               const float* weights,
               gr_complex* sums)
{
    for_each_term(terms, values, weights, sums, add_value());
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
        *scores++ = of_lanes<total::lowest>(d, least);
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

void sum_terms(const comb_terms& terms,
               const gr_complex* values,
               const float* weights,
               gr_complex* sums)
{
    HWY_DYNAMIC_DISPATCH(sum_terms)(terms, values, weights, sums);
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
