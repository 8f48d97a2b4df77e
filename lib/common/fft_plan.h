// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

struct fftwf_plan_s;

namespace gr::slm {

/*!
 * An unscaled FFTW transform with its own buffers; the input survives it.
 *
 * gr::fft has no batched plans and rewrites a wisdom file for each one, so this plans directly,
 * under GNU Radio's planner lock.
 */
class fft_plan
{
public:
    enum class direction { forward, inverse };
    //! Which buffers hold one value of each transform in turn. In the others, they lie end to end.
    enum class interleaving { none, inputs, both };
    //! Measuring finds a faster plan, but takes up to 0.2 s and may find another in the next run.
    enum class planning { measured, estimated };

    fft_plan(int length,
             direction sense,
             int ways = 1,
             interleaving order = interleaving::none,
             planning how = planning::measured);
    ~fft_plan();
    fft_plan(const fft_plan&) = delete;
    fft_plan& operator=(const fft_plan&) = delete;

    gr_complex* in() { return d_in.data(); }
    gr_complex* out() { return d_out.data(); }
    void execute();

private:
    volk::vector<gr_complex> d_in;
    volk::vector<gr_complex> d_out;
    fftwf_plan_s* d_plan;
};

} // namespace gr::slm
