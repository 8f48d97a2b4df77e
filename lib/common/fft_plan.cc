// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/fft_plan.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <mutex>

namespace gr::slm {
namespace {

// Measuring a longer transform takes seconds.
constexpr int longest_measured = 4096;

} // namespace

fft_plan::fft_plan(int length, direction sense, int ways, interleaving order, planning how)
    : d_in(length * ways),
      d_out(length * ways)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    // Set up as gr::fft does. Otherwise it could no longer read the user's wisdom file, and the
    // thread count of its last block would apply here.
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
    const unsigned effort =
        how == planning::measured && length <= longest_measured ? FFTW_MEASURE : FFTW_ESTIMATE;
    const bool mixed_in = order != interleaving::none;
    const bool mixed_out = order == interleaving::both;
    d_plan = fftwf_plan_many_dft(
        1, &length, ways, reinterpret_cast<fftwf_complex*>(in()), nullptr, mixed_in ? ways : 1,
        mixed_in ? 1 : length, reinterpret_cast<fftwf_complex*>(out()), nullptr,
        mixed_out ? ways : 1, mixed_out ? 1 : length,
        sense == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD, effort);
    if (d_plan == nullptr) {
        throw std::runtime_error("FFTW could not plan a transform");
    }
    std::fill(d_in.begin(), d_in.end(), gr_complex{});
}

fft_plan::~fft_plan()
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
}

void fft_plan::execute()
{
    fftwf_execute(d_plan);
}

} // namespace gr::slm
