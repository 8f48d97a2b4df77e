// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

// Kernels on plain runs of samples, of any alignment.
namespace gr::slm::kernels {

//! The sum of |x|^2.
float energy(const gr_complex* samples, int count);

//! The highest |x|^2 of finite samples.
float peak_power(const gr_complex* samples, int count);

struct lag_sums {
    //! Of x(n), and of x(n) conj(x(n - lag)).
    gr_complex values;
    gr_complex lagged;
    float energy;
};

//! Of each of `runs` successive runs of `run_len` samples. Reads `lag` samples before the first.
void sum_with_lag(const gr_complex* samples, int run_len, int runs, int lag, lag_sums* sums);

//! `in` may be `out`.
void multiply(const gr_complex* in, const gr_complex* factors, int count, gr_complex* out);

//! Writes (in - dc) * ramp.
void mix(const gr_complex* in, gr_complex dc, const gr_complex* ramp, int count, gr_complex* out);

} // namespace gr::slm::kernels
