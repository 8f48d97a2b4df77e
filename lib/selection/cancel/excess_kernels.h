// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

// The cancellers' work on samples and bins. Unless stated, counts are multiples of 16 samples, or
// of 8 bins.
namespace gr::slm::kernels {

//! The energy of what lies above the power `level`, in any number of samples.
float excess_energy(const gr_complex* samples, float level, int count);

//! Subtracts `step` times `correction`, which may be `samples`, and returns the highest power.
float correct(gr_complex* samples, const gr_complex* correction, float step, int count);

//! Writes about the part of each sample that lies above the power `level`.
void take_excess(const gr_complex* samples, float level, int count, gr_complex* excess);

//! The energy of `correction` at the samples that have an `excess`.
float energy_at_excess(const gr_complex* correction, const gr_complex* excess, int count);

//! The first and the last `count` bins of an oversampled spectrum, as real and imaginary parts.
struct band {
    int count;
    //! Where the last bins begin.
    int last;
    //! For both ends in a row: 1 where a bin may change, else 0; and the data there.
    const float* open;
    const float* data;
    float data_energy;
};

//! Keeps what is on open bins and would not shrink the data, and returns its energy.
float keep_on_data(const band& bins, const gr_complex* spectrum, gr_complex* kept);

//! Adds `step` times the band of `spectrum` to `sums`, which holds both ends in a row.
void add_band(const band& bins, const gr_complex* spectrum, float step, float* sums);

//! A batch has this many symbols side by side: all their first bins, then their second, and so on.
constexpr int batch_symbols = 8;

//! Multiplies each of a batch's `count` bins by its factor.
void turn_batch(gr_complex* bins, const gr_complex* factors, int count);

//! Subtracts from each of a batch's `count` bins its step times that bin of `changes`.
void subtract_from_batch(gr_complex* bins,
                         const gr_complex* changes,
                         const float* steps,
                         int count);

} // namespace gr::slm::kernels
