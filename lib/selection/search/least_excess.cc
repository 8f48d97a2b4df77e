// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/search/least_excess.h"

#include "common/sized_targets.h"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/search/least_excess.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "selection/transform/plane_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace {

using floats = hn::Vec<wide>;

//! |a + b|^2 and |a - b|^2 are |a|^2 + |b|^2 plus and minus 2 Re(a conj(b)).
HWY_INLINE floats pair_excess(const sample_pair<floats>& pair, floats level)
{
    const wide d;
    const floats a = hn::MulAdd(pair.a_re, pair.a_re, hn::MulSub(pair.a_im, pair.a_im, level));
    const floats both = hn::MulAdd(pair.b_re, pair.b_re, hn::MulAdd(pair.b_im, pair.b_im, a));
    const floats cross = hn::MulAdd(pair.a_re, pair.b_re, hn::Mul(pair.a_im, pair.b_im));
    const floats first = hn::Max(hn::MulAdd(cross, hn::Set(d, 2), both), hn::Zero(d));
    const floats second = hn::Max(hn::NegMulAdd(cross, hn::Set(d, 2), both), hn::Zero(d));
    return hn::MulAdd(first, first, hn::Mul(second, second));
}

HWY_INLINE float
plane_excess(const float* at, size_t quarter_len, const comb_planes::runs& runs, floats level)
{
    const wide d;
    const auto excess_at = [&](size_t t) HWY_ATTR {
        const auto pairs = paired(combs_at(d, at + t, quarter_len, runs));
        return hn::Add(pair_excess(pairs.early, level), pair_excess(pairs.late, level));
    };
    floats sum = hn::Zero(d);
    size_t t = 0;
    for (; t + hn::Lanes(d) <= quarter_len; t += hn::Lanes(d)) {
        sum = hn::Add(sum, excess_at(t));
    }
    if (t < quarter_len) {
        sum = hn::Add(sum, hn::IfThenElseZero(hn::FirstN(d, quarter_len - t), excess_at(t)));
    }
    return hn::GetLane(hn::SumOfLanes(d, sum));
}

} // namespace

int least_excess(const comb_planes::shape& shape,
                 const float* planes,
                 const std::vector<comb_planes::runs>& candidates,
                 float level)
{
    int winner = 0;
    float least = std::numeric_limits<float>::infinity();
    for (int index = 0; index < static_cast<int>(candidates.size()); ++index) {
        float sum = 0;
        for (int plane = 0; plane < shape.planes; ++plane) {
            sum += plane_excess(planes + plane * shape.plane_len(), shape.quarter_len,
                                candidates[index], hn::Set(wide(), level));
        }
        winner += (index - winner) * static_cast<int>(sum < least);
        least = std::min(least, sum);
    }
    return winner;
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {

HWY_EXPORT(least_excess);

int kernels::least_excess(const comb_planes::shape& shape,
                          const float* planes,
                          const std::vector<comb_planes::runs>& candidates,
                          float level)
{
    return HWY_DYNAMIC_DISPATCH(least_excess)(shape, planes, candidates, level);
}

} // namespace gr::slm
#endif
