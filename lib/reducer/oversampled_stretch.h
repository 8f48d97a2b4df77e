// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "reducer/fft_cache.h"
#include "reducer/point_planes.h"
#include "reducer/stretch_cutter.h"

namespace gr::slm {

/*!
 * A stretch at unit power: its samples x as they came, and the points y on which its peaks are
 * cancelled. Point 4 n is sample n.
 */
class oversampled_stretch
{
public:
    //! Sums over some samples, where e = y - x. Sums of y itself would lose a small e.
    struct difference {
        //! Of |x|^2, Re(e conj(x)) and |e|^2.
        double input_energy = 0;
        double along = 0;
        double energy = 0;

        void operator+=(const difference& other)
        {
            input_energy += other.input_energy;
            along += other.along;
            energy += other.energy;
        }

        double output_energy() const { return input_energy + 2 * along + energy; }
        //! The g that makes |g y - x| least.
        double best_gain() const
        {
            return output_energy() > 0 ? (input_energy + along) / output_energy() : 1;
        }
        //! The sum of |g y - x|^2.
        double error_at(double g) const
        {
            return (g - 1) * ((g - 1) * input_energy + 2 * g * along) + g * g * energy;
        }
        double least_error() const { return error_at(best_gain()); }
    };

    oversampled_stretch();

    //! Takes x from `source`, whose mean power is `rms` squared.
    void load(const stretch& source, double rms);
    //! Makes y from x, with a gain of 1 + `boost` in the bands of `shape` and 1 outside them.
    void interpolate(const pulse* shape, float boost, fft_cache& ffts);
    //! Makes each of `samples` `old_share` times itself plus `new_share` times y, at their scale.
    void mix_into(gr_complex* samples, double old_share, double new_share) const;

    int length() const { return d_length; }
    double rms() const { return d_rms; }
    const gr_complex* input() const { return &d_input[stretch::most_neighbours]; }

    // The next three work on the samples from `first` up to `last`, and the points after each.

    //! The highest |y| of each sample's points, and the highest of those in each `cell` samples.
    void envelope(int first,
                  int last,
                  int cell,
                  std::vector<float>& amplitudes,
                  std::vector<float>& peaks) const;
    difference compare(int first, int last) const;
    //! As kernels::cancel_peaks.
    int cancel(int first, int last, const pulse& shape, float ceiling, float tolerated);

    //! Undoes what pulses did to the samples beyond the ends, as those will not be changed.
    void restore_neighbours();

private:
    int d_length = 0;
    double d_rms = 1;
    //! With the neighbours, or zeros in their place.
    std::vector<gr_complex> d_input;
    point_planes d_points;
    //! The points of a single sample.
    pulse d_sinc;
    //! For each length of FFT, the response that advances a signal by half a sample.
    std::map<int, std::vector<gr_complex>> d_advances;
};

} // namespace gr::slm
