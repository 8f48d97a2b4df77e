// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/search/comb_search.h"

#include "common/complex_math.h"
#include "selection/search/candidate_samples.h"
#include "selection/search/least_excess.h"
#include "selection/search/pruned_search.h"
#include "selection/transform/fftw_transform.h"
#include "selection/transform/lane_transform.h"

#include <algorithm>

namespace gr::slm {
namespace {

bool is_plain(const codebook::row& row)
{
    return row.shifts[0] == 0 && row.quarter_turns == std::array<int, 4>{};
}

const comb_planes::order& order_for(const codebook& book)
{
    const bool all_plain = std::all_of(book.rows().begin(), book.rows().end(), is_plain);
    return all_plain ? comb_planes::plain_rows : comb_planes::any_rows;
}

comb_planes::runs
runs_of(const codebook::row& row, const comb_planes::order& order, int quarter_len)
{
    comb_planes::runs runs{};
    for (int comb = 1; comb < 4; ++comb) {
        int sample = row.shifts[0] - row.shifts[comb];
        int turns = row.quarter_turns[comb] - row.quarter_turns[0];
        if (sample < 0) {
            sample += quarter_len;
            turns -= comb;
        }
        const auto start = [&](int exponent) {
            const auto* quarter =
                std::find(order.turns.begin() + order.first[comb], order.turns.end(), exponent & 3);
            return static_cast<uint32_t>((quarter - order.turns.begin()) * quarter_len + sample);
        };
        runs.re[comb - 1] = start(turns);
        runs.im[comb - 1] = start(turns + 3);
    }
    return runs;
}

std::vector<comb_planes::runs> all_runs(const codebook& book, const comb_planes::shape& shape)
{
    std::vector<comb_planes::runs> runs;
    runs.reserve(book.size());
    for (const codebook::row& row : book.rows()) {
        runs.push_back(runs_of(row, *shape.quarters, shape.quarter_len));
    }
    return runs;
}

std::unique_ptr<comb_transform> transform_for(const comb_planes::shape& shape)
{
    if (const lane_transform::kernel fill = lane_transform::kernel_for(shape)) {
        return std::make_unique<lane_transform>(shape, fill);
    }
    return std::make_unique<fftw_transform>(shape);
}

} // namespace

comb_search::comb_search(codebook::sptr book, int oversample)
    : d_book(std::move(book)),
      d_shape{&order_for(*d_book), d_book->fft_len() / 4, oversample},
      d_transform(transform_for(d_shape)),
      d_planes(d_shape.size() + search_state::padding),
      d_state(d_shape, all_runs(*d_book, d_shape))
{
}

float comb_search::load(const gr_complex* symbol)
{
    return d_transform->fill(symbol, d_planes.data());
}

search_outcome comb_search::run(float energy, float good_enough)
{
    return pruned_search(d_state, d_planes.data(), energy, good_enough);
}

int comb_search::least_excess(float energy, float level)
{
    // Among more than these, it is faster to rule most out by the peak search's bounds first. A
    // candidate whose peak is 0.6 dB over the lowest seldom has the least excess.
    constexpr size_t most_to_read_all = 16;
    constexpr double most_over_lowest = 1.15;
    if (d_state.candidates.size() <= most_to_read_all) {
        return kernels::least_excess(d_shape, d_planes.data(), d_state.candidates, level);
    }
    const int lowest = run(energy, 0).winner;
    const double most = most_over_lowest * d_state.bounds[lowest];
    d_shortlist.clear();
    d_shortlist_runs.clear();
    for (int index = 0; index < d_book->size(); ++index) {
        if (d_state.bounds[index] <= most) {
            d_shortlist.push_back(index);
            d_shortlist_runs.push_back(d_state.candidates[index]);
        }
    }
    return d_shortlist[kernels::least_excess(d_shape, d_planes.data(), d_shortlist_runs, level)];
}

void comb_search::synthesize(int index, int interpolation, gr_complex* samples)
{
    kernels::candidate_samples(d_shape, d_planes.data(), d_state.candidates[index], interpolation,
                               samples);
    // The runs are relative to comb 0, whose own rotation and shift go back in here.
    const codebook::row& row = d_book->rows()[index];
    gr_complex* end = samples + d_book->fft_len() * interpolation;
    if (row.quarter_turns[0] != 0) {
        const gr_complex rotation = quarter_turn(row.quarter_turns[0]);
        std::transform(samples, end, samples, [=](gr_complex sample) { return rotation * sample; });
    }
    std::rotate(samples, end - row.shifts[0] * interpolation, end);
}

} // namespace gr::slm
