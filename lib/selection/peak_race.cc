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

// A larger step reads losers further than needed, and a smaller one takes more rounds.
constexpr float bar_step = 1.02F;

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

template <class D, int Width, int Height>
class race
{
public:
    HWY_INLINE
    race(peak_race::course& course, const float* planes, const comb_planes::runs* candidates)
        : d_planes(planes),
          d_candidates(candidates),
          d_peaks(course.peaks.data()),
          d_starts(course.starts.data()),
          d_progress(course.progress.data()),
          d_queue(course.queue.data()),
          d_ring_mask(course.queue.size() - 1),
          d_quarter_len(course.quarter_len),
          d_plane_step(course.plane_len * course.planes / Height),
          d_count(course.candidates),
          d_finish(course.starts.size())
    {
    }

    HWY_INLINE search_outcome run(float bar, float good_enough)
    {
        if (good_enough > 0) {
            if (const uint32_t index = find_first_under(good_enough); index < d_count) {
                return {static_cast<int>(index), d_peaks[index], static_cast<int>(index) + 1};
            }
            run_to(bar, queue_up(bar));
        } else {
            run_to(bar, read_first_legs(bar));
        }
        while (true) {
            const float lowest = lowest_peak();
            if (lowest * tie_factor <= bar) {
                const int winner = first_at_most(lowest * tie_factor);
                return {winner, d_peaks[winner], static_cast<int>(d_count)};
            }
            bar = std::max(bar, lowest) * bar_step;
            run_to(bar, queue_up(bar));
        }
    }

private:
    using list = hn::CappedTag<float, peak_race::most_list_lanes>;

    HWY_INLINE float read_leg(size_t index, const float* at, float peak_so_far) const
    {
        const D d;
        const comb_planes::runs runs = d_candidates[index];
        auto peak = hn::Set(d, peak_so_far);
#pragma GCC unroll 8
        for (size_t n = 0; n < Width * Height; ++n) {
            const float* vector = at + n / Width * d_plane_step + n % Width * hn::Lanes(d);
            peak = hn::Max(peak, butterfly_peak(d, vector, d_quarter_len, runs));
        }
        return hn::GetLane(hn::MaxOfLanes(d, peak));
    }

    HWY_INLINE void run_alone(size_t index, uint32_t done, float peak, float bar)
    {
        do {
            peak = read_leg(index, d_planes + d_starts[done], peak);
        } while (++done < d_finish && peak <= bar);
        d_peaks[index] = peak;
        d_progress[index] = done;
    }

    HWY_INLINE uint32_t find_first_under(float good_enough)
    {
        for (uint32_t index = 0; index < d_count; ++index) {
            run_alone(index, 0, 0, good_enough);
            if (d_peaks[index] < good_enough) {
                return index;
            }
        }
        return d_count;
    }

    //! This and queue_up return the length of the queue.
    HWY_INLINE size_t read_first_legs(float bar)
    {
        std::fill_n(d_progress, d_count, 1);
        size_t tail = 0;
        for (size_t index = 0; index < d_count; ++index) {
            const float peak = read_leg(index, d_planes, 0);
            d_peaks[index] = peak;
            d_queue[tail] = index;
            tail += static_cast<size_t>(peak <= bar);
        }
        return d_finish > 1 ? tail : 0;
    }

    HWY_INLINE size_t queue_up(float bar)
    {
        // A mispredicted loop over set bits pays only where many candidates wait.
        constexpr size_t many = 32;
        const list d;
        size_t tail = 0;
        const auto offer = [&](size_t index) {
            d_queue[tail] = index;
            tail += goes_on(d_peaks[index], d_progress[index], bar);
        };
        size_t first = 0;
        for (; first + many <= d_count; first += hn::Lanes(d)) {
            uint64_t under = 0;
            const auto mask = hn::Le(hn::LoadU(d, d_peaks + first), hn::Set(d, bar));
            hn::StoreMaskBits(d, mask, reinterpret_cast<uint8_t*>(&under));
            for (; under != 0; under &= under - 1) {
                offer(first + hwy::Num0BitsBelowLS1Bit_Nonzero64(under));
            }
        }
        for (; first < d_count; ++first) {
            offer(first);
        }
        return tail;
    }

    //! The queue takes the place of branches, which would mostly be mispredicted.
    HWY_INLINE void run_to(float bar, size_t tail)
    {
        size_t head = 0;
        for (; tail - head > 2; ++head) {
            const uint32_t index = d_queue[head & d_ring_mask];
            const uint32_t done = d_progress[index]++;
            const float peak = read_leg(index, d_planes + d_starts[done], d_peaks[index]);
            d_peaks[index] = peak;
            d_queue[tail & d_ring_mask] = index;
            tail += goes_on(peak, done + 1, bar);
        }
        // The last two would wait for their own results in the queue.
        for (; head != tail; ++head) {
            const uint32_t index = d_queue[head & d_ring_mask];
            run_alone(index, d_progress[index], d_peaks[index], bar);
        }
    }

    HWY_INLINE uint32_t goes_on(float peak, uint32_t done, float bar) const
    {
        return static_cast<uint32_t>(peak <= bar) & static_cast<uint32_t>(done < d_finish);
    }

    HWY_INLINE float lowest_peak() const
    {
        const list d;
        auto lowest = hn::LoadU(d, d_peaks);
        for (size_t first = hn::Lanes(d); first < d_count; first += hn::Lanes(d)) {
            lowest = hn::Min(lowest, hn::LoadU(d, d_peaks + first));
        }
        return hn::GetLane(hn::MinOfLanes(d, lowest));
    }

    HWY_INLINE int first_at_most(float most) const
    {
        const list d;
        for (size_t first = 0;; first += hn::Lanes(d)) {
            const auto under = hn::Le(hn::LoadU(d, d_peaks + first), hn::Set(d, most));
            if (const intptr_t lane = hn::FindFirstTrue(d, under); lane >= 0) {
                return static_cast<int>(first + lane);
            }
        }
    }

    const float* d_planes;
    const comb_planes::runs* d_candidates;
    float* d_peaks;
    const uint32_t* d_starts;
    uint32_t* d_progress;
    uint32_t* d_queue;
    size_t d_ring_mask;
    size_t d_quarter_len;
    size_t d_plane_step;
    uint32_t d_count;
    uint32_t d_finish;
};

template <class D, int Width, int Height>
HWY_NOINLINE search_outcome run_legs(peak_race::course& course,
                                     const float* planes,
                                     const comb_planes::runs* candidates,
                                     float bar,
                                     float good_enough)
{
    return race<D, Width, Height>(course, planes, candidates).run(bar, good_enough);
}

search_outcome run_race(peak_race::course& course,
                        const float* planes,
                        const comb_planes::runs* candidates,
                        float bar,
                        float good_enough)
{
    using wide = hn::ScalableTag<float>;
    // A quarter has at least four samples.
    using narrow = hn::CappedTag<float, 4>;
    const bool fits = course.quarter_len >= static_cast<int>(hn::Lanes(wide()));
    // NOLINTNEXTLINE(bugprone-branch-clone): on some targets, wide is narrow.
    const auto lanes = static_cast<int>(fits ? hn::Lanes(wide()) : hn::Lanes(narrow()));
    if (course.lanes != lanes) {
        course.lay_out(lanes, fits ? 8 : 1);
    }
    // The overhead of a leg counts, so each shape gets code of its own.
    auto* run = course.height == 1 ? run_legs<wide, 1, 1> : run_legs<wide, 1, 2>;
    if (!fits) {
        run = course.height == 1 ? run_legs<narrow, 1, 1> : run_legs<narrow, 1, 2>;
    } else if (course.width == 2) {
        run = run_legs<wide, 2, 1>;
    } else if (course.width > 2) {
        run = course.width == 4 ? run_legs<wide, 4, 1> : run_legs<wide, 8, 1>;
    }
    return run(course, planes, candidates, bar, good_enough);
}

} // namespace gr::slm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm {

HWY_EXPORT(run_race);

void peak_race::course::lay_out(int vector_lanes, int widest)
{
    lanes = vector_lanes;
    // Ending a leg costs about one vector, and a loser overshoots by half a leg.
    const double usual_reach = planes * quarter_len / (lanes * std::log(1 + candidates));
    int leg = 1;
    while (leg < 8 && 1.5 * leg * leg < usual_reach) {
        leg *= 2;
    }
    for (width = std::min(leg, widest); width * lanes > quarter_len;) {
        width /= 2;
    }
    height = width == 1 && leg > 1 && planes > 1 ? 2 : 1;

    starts.clear();
    // Each plane in this order halves the gaps in time that the earlier ones leave.
    for (const int eighths : {0, 4, 2, 6, 1, 5, 3, 7}) {
        const int plane = eighths * planes / 8;
        if (eighths * planes % 8 != 0 || plane >= planes / height) {
            continue;
        }
        // The last leg overlaps the one before it if legs do not divide the quarter.
        for (int t = 0; t < quarter_len; t += width * lanes) {
            starts.push_back(plane * plane_len + std::min(t, quarter_len - width * lanes));
        }
    }
}

peak_race::peak_race(int quarter_len, int quarters, int planes, int candidates)
{
    d_course.quarter_len = quarter_len;
    d_course.plane_len = quarters * quarter_len;
    d_course.planes = planes;
    d_course.candidates = candidates;
    // Enough for one lane, so that no symbol allocates.
    d_course.starts.reserve(planes * quarter_len);
    d_course.peaks.assign(candidates + most_list_lanes, std::numeric_limits<float>::infinity());
    d_course.progress.resize(candidates);
    size_t ring = 1;
    while (ring <= d_course.progress.size()) {
        ring *= 2;
    }
    d_course.queue.resize(ring);
}

search_outcome peak_race::run(const float* planes,
                              const comb_planes::runs* candidates,
                              float energy,
                              float good_enough)
{
    const float bar = energy * d_usual_papr;
    const search_outcome outcome =
        HWY_DYNAMIC_DISPATCH(run_race)(d_course, planes, candidates, bar, good_enough);
    if (outcome.peak >= good_enough) {
        // The cap keeps one freak symbol from slowing down the next ones.
        d_usual_papr += (std::min(outcome.peak / energy, 2 * d_usual_papr) - d_usual_papr) / 16;
    }
    return outcome;
}

} // namespace gr::slm
#endif
