// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/peak_race.h"

#include <algorithm>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "selection/peak_race.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

//! max(|a + b|^2, |a - b|^2) = |a|^2 + |b|^2 + 2 |Re(a conj(b))|
template <class D, class V = hn::Vec<D>>
HWY_INLINE V pair_peak(D d, V a_re, V a_im, V b_re, V b_im)
{
    const V a_power = hn::MulAdd(a_re, a_re, hn::Mul(a_im, a_im));
    const V both = hn::MulAdd(b_re, b_re, hn::MulAdd(b_im, b_im, a_power));
    const V cross = hn::MulAdd(a_re, b_re, hn::Mul(a_im, b_im));
    return hn::MulAdd(hn::Abs(cross), hn::Set(d, 2), both);
}

//! Per lane, the highest power among four samples a quarter symbol apart: a radix-4 butterfly.
template <class D>
HWY_INLINE hn::Vec<D>
butterfly_peak(D d, const float* at, size_t quarter_len, const comb_planes::runs& runs)
{
    const auto re0 = hn::LoadU(d, at);
    const auto im0 = hn::LoadU(d, at + quarter_len);
    const auto re1 = hn::LoadU(d, at + runs.re[0]);
    const auto im1 = hn::LoadU(d, at + runs.im[0]);
    const auto re2 = hn::LoadU(d, at + runs.re[1]);
    const auto im2 = hn::LoadU(d, at + runs.im[1]);
    const auto re3 = hn::LoadU(d, at + runs.re[2]);
    const auto im3 = hn::LoadU(d, at + runs.im[2]);
    return hn::Max(
        pair_peak(d, hn::Add(re0, re2), hn::Add(im0, im2), hn::Add(re1, re3), hn::Add(im1, im3)),
        pair_peak(d, hn::Sub(re0, re2), hn::Sub(im0, im2), hn::Sub(im3, im1), hn::Sub(re1, re3)));
}

template <class D>
class race
{
public:
    HWY_INLINE race(peak_race::course& course,
                    const float* planes,
                    const comb_planes::runs* candidates,
                    float* peaks)
        : d_planes(planes),
          d_candidates(candidates),
          d_peaks(peaks),
          d_starts(course.starts.data()),
          d_progress(course.progress.data()),
          d_queue(course.queue.data()),
          d_ring_mask(course.queue.size() - 1),
          d_quarter_len(course.quarter_len),
          d_count(course.candidates),
          d_leg(course.leg),
          d_finish(course.starts.size()),
          d_bar_step(course.bar_step)
    {
    }

    HWY_INLINE search_outcome run(float bar, float good_enough)
    {
        for (uint32_t index = 0; index < d_count; ++index) {
            float peak = read_leg(index, 0, 0);
            uint32_t done = d_leg;
            for (; peak < good_enough && done < d_finish; done += d_leg) {
                peak = read_leg(index, done, peak);
            }
            d_peaks[index] = peak;
            d_progress[index] = done;
            if (peak < good_enough) {
                return {static_cast<int>(index) + 1, peak};
            }
        }
        while (true) {
            run_to(bar);
            const float lowest = lowest_peak();
            if (lowest * tie_factor <= bar) {
                return {static_cast<int>(d_count), lowest};
            }
            bar = std::max(bar, lowest) * d_bar_step;
        }
    }

private:
    HWY_INLINE float read_leg(uint32_t index, uint32_t first, float peak_so_far) const
    {
        const D d;
        const comb_planes::runs runs = d_candidates[index];
        auto peak = hn::Set(d, peak_so_far);
        const uint32_t* start = d_starts + first;
        for (const uint32_t* end = start + d_leg; start != end; start += 2) {
            peak =
                hn::Max(peak, hn::Max(butterfly_peak(d, d_planes + start[0], d_quarter_len, runs),
                                      butterfly_peak(d, d_planes + start[1], d_quarter_len, runs)));
        }
        return hn::GetLane(hn::MaxOfLanes(d, peak));
    }

    //! The queue takes the place of branches, which would mostly be mispredicted.
    HWY_INLINE void run_to(float bar)
    {
        uint32_t tail = 0;
        for (uint32_t index = 0; index < d_count; ++index) {
            d_queue[tail] = index;
            tail += goes_on(d_peaks[index], d_progress[index], bar);
        }
        for (uint32_t head = 0; head != tail; ++head) {
            const uint32_t index = d_queue[head & d_ring_mask];
            const uint32_t done = d_progress[index];
            const float peak = read_leg(index, done, d_peaks[index]);
            d_peaks[index] = peak;
            d_progress[index] = done + d_leg;
            d_queue[tail & d_ring_mask] = index;
            tail += goes_on(peak, done + d_leg, bar);
        }
    }

    HWY_INLINE uint32_t goes_on(float peak, uint32_t done, float bar) const
    {
        return static_cast<uint32_t>(peak <= bar) & static_cast<uint32_t>(done < d_finish);
    }

    HWY_INLINE float lowest_peak() const
    {
        float lowest = std::numeric_limits<float>::infinity();
#pragma omp simd reduction(min : lowest)
        for (size_t index = 0; index < d_count; ++index) {
            lowest = d_peaks[index] < lowest ? d_peaks[index] : lowest;
        }
        return lowest;
    }

    const float* d_planes;
    const comb_planes::runs* d_candidates;
    float* d_peaks;
    const uint32_t* d_starts;
    uint32_t* d_progress;
    uint32_t* d_queue;
    uint32_t d_ring_mask;
    size_t d_quarter_len;
    uint32_t d_count;
    uint32_t d_leg;
    uint32_t d_finish;
    float d_bar_step;
};

search_outcome run_race(peak_race::course& course,
                        const float* planes,
                        const comb_planes::runs* candidates,
                        float bar,
                        float good_enough,
                        float* peaks)
{
    using wide = hn::ScalableTag<float>;
    // A quarter has at least four samples.
    using narrow = hn::CappedTag<float, 4>;
    const bool fits = course.quarter_len >= static_cast<int>(hn::Lanes(wide()));
    const auto lanes = static_cast<int>(fits ? hn::Lanes(wide()) : hn::Lanes(narrow()));
    if (course.lanes != lanes) {
        course.lay_out(lanes);
    }
    return fits ? race<wide>(course, planes, candidates, peaks).run(bar, good_enough)
                : race<narrow>(course, planes, candidates, peaks).run(bar, good_enough);
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {

HWY_EXPORT(run_race);

void peak_race::course::lay_out(int vector_lanes)
{
    lanes = vector_lanes;
    starts.clear();
    // Each plane in this order halves the gaps in time that the earlier ones leave.
    for (const int eighths : {0, 4, 2, 6, 1, 5, 3, 7}) {
        if (eighths * planes % 8 != 0) {
            break;
        }
        const int plane = eighths * planes / 8;
        // The last vector overlaps the one before it if the lanes do not divide the quarter.
        for (int t = 0; t < quarter_len; t += lanes) {
            starts.push_back(plane * comb_planes::quarters * quarter_len +
                             std::min(t, quarter_len - lanes));
        }
    }
    // Ending a leg costs about one vector, and a loser overshoots by half a leg.
    const double usual_reach = static_cast<double>(starts.size()) / std::log(1 + candidates);
    for (leg = 2; leg * leg < 2 * usual_reach;) {
        leg *= 2;
    }
    starts.resize((starts.size() + leg - 1) / leg * leg, starts.back());
}

peak_race::peak_race(int quarter_len, int planes, int candidates)
{
    d_course.quarter_len = quarter_len;
    d_course.planes = planes;
    d_course.candidates = candidates;
    // Enough for one lane, so that no symbol allocates.
    d_course.starts.reserve(2 * planes * quarter_len);
    d_course.progress.resize(candidates);
    size_t ring = 1;
    while (ring <= d_course.progress.size()) {
        ring *= 2;
    }
    d_course.queue.resize(ring);
    // About the spread of the winner's peak, which narrows as candidates are added.
    d_course.bar_step = 1 + 0.25F / std::log(1.0F + static_cast<float>(candidates));
}

search_outcome peak_race::run(const float* planes,
                              const comb_planes::runs* candidates,
                              float energy,
                              float good_enough,
                              float* peaks)
{
    const float bar = energy * d_usual_papr;
    const search_outcome outcome =
        HWY_DYNAMIC_DISPATCH(run_race)(d_course, planes, candidates, bar, good_enough, peaks);
    if (outcome.lowest_peak >= good_enough) {
        // The cap keeps one freak symbol from slowing down the next ones.
        d_usual_papr +=
            (std::min(outcome.lowest_peak / energy, 2 * d_usual_papr) - d_usual_papr) / 16;
    }
    return outcome;
}

} // namespace gr::slm
#endif
