// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer/fft_cache.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <mutex>

namespace gr::slm {

fft_cache::transform::transform(int length, bool is_forward) : d_in(length), d_out(length)
{
    const auto destroy = [](fftwf_plan plan) {
        const std::lock_guard lock(gr::fft::planner::mutex());
        fftwf_destroy_plan(plan);
    };
    const std::lock_guard lock(gr::fft::planner::mutex());
    // As in fft_plan, these two keep FFTW the way that gr::fft expects it.
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
    d_plan.reset(fftwf_plan_dft_1d(length, reinterpret_cast<fftwf_complex*>(in()),
                                   reinterpret_cast<fftwf_complex*>(out()),
                                   is_forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE),
                 destroy);
}

void fft_cache::transform::execute()
{
    fftwf_execute(d_plan.get());
}

} // namespace gr::slm
