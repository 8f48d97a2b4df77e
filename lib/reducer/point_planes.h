// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <vector>

namespace gr::slm {

//! Peaks are found and cancelled on this many points for each sample.
constexpr int points_per_sample = 4;

//! The sample at or before a point, which may be negative.
constexpr int sample_of(int point)
{
    return point >> 2;
}

constexpr int phase_of(int point)
{
    return point & 3;
}

/*!
 * An oversampled signal, laid out for vectors: each phase has a plane of real parts and one of
 * imaginary parts. Point 4 n + p is element n of the planes of phase p.
 */
class point_planes
{
public:
    //! Makes room for the samples from `-margin` up to `length + margin`, with any values.
    void reserve(int length, int margin)
    {
        // Planes that lie whole pages apart would compete for the same lines of the cache.
        d_stride = ((length + 2 * margin) / page + 1) * page + page / 8 + 16;
        d_origin = (margin + 15) / 16 * 16;
        d_values.resize(std::max(d_values.size(), size_t{2} * points_per_sample * d_stride));
    }

    //! At sample 0, which starts a line of the cache.
    float* real(int phase) { return &d_values[offset(2 * phase)]; }
    float* imag(int phase) { return &d_values[offset(2 * phase + 1)]; }
    const float* real(int phase) const { return &d_values[offset(2 * phase)]; }
    const float* imag(int phase) const { return &d_values[offset(2 * phase + 1)]; }

    gr_complex at(int point) const
    {
        return {real(phase_of(point))[sample_of(point)], imag(phase_of(point))[sample_of(point)]};
    }

private:
    static constexpr int page = 1024;

    size_t offset(int plane) const { return static_cast<size_t>(plane) * d_stride + d_origin; }

    volk::vector<float> d_values;
    int d_stride = 0;
    int d_origin = 0;
};

//! A waveform with the value 1 at point 0, where it meets a peak.
class pulse
{
public:
    //! Zeros at each end, so that whole vectors of any processor can be read.
    static constexpr int padding = 64;

    //! `values` are the points from `-reach` samples to `reach`.
    explicit pulse(const std::vector<gr_complex>& values)
        : d_reach(static_cast<int>(values.size()) / (2 * points_per_sample))
    {
        d_points.reserve(0, d_reach + padding);
        const int middle = d_reach * points_per_sample;
        for (int point = -middle; point <= middle; ++point) {
            const gr_complex value = values[middle + point] / values[middle].real();
            d_points.real(phase_of(point))[sample_of(point)] = value.real();
            d_points.imag(phase_of(point))[sample_of(point)] = value.imag();
        }
    }

    //! The samples on each side.
    int reach() const { return d_reach; }
    const point_planes& points() const { return d_points; }

    //! Lays the values at whole samples round a circle of `length`, ready for an FFT.
    void fold_samples(gr_complex* circle, int length) const
    {
        std::fill_n(circle, length, gr_complex{});
        for (int n = -d_reach; n <= d_reach; ++n) {
            circle[(n % length + length) % length] += d_points.at(n * points_per_sample);
        }
    }

private:
    int d_reach;
    point_planes d_points;
};

} // namespace gr::slm
