// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <optional>
#include <vector>

namespace gr::slm {

//! The geometry of a constellation, and its nearest point to a symbol.
class slicer
{
public:
    static constexpr int max_points = 1024;

    //! Points that fill a rectangle evenly, as BPSK and square QAM do, slice by rounding.
    struct grid {
        gr_complex corner;
        float step;
        float last_column;
        float last_row;
    };

    explicit slicer(std::vector<gr_complex> points);

    const std::vector<gr_complex>& points() const { return d_points; }
    const std::optional<grid>& as_grid() const { return d_grid; }
    //! 4 if a quarter turn maps the points onto themselves, 2 if a half turn does, else 1.
    int symmetry() const { return d_symmetry; }
    //! The angle that moves the outermost point by the least distance between two points.
    float finest_angle() const { return d_finest_angle; }

    gr_complex nearest(gr_complex symbol) const
    {
        if (!d_grid) {
            return search(symbol);
        }
        const gr_complex place = (symbol - d_grid->corner) * (1 / d_grid->step);
        return d_grid->corner + d_grid->step * gr_complex(snap(place.real(), d_grid->last_column),
                                                          snap(place.imag(), d_grid->last_row));
    }

private:
    static float snap(float place, float last)
    {
        // In this argument order a NaN becomes 0.
        return static_cast<float>(static_cast<int>(std::min(std::max(0.0F, place + 0.5F), last)));
    }

    gr_complex search(gr_complex symbol) const;
    bool maps_onto_itself(gr_complex turn, float tolerance) const;
    std::optional<grid> find_grid(float step) const;

    std::vector<gr_complex> d_points;
    std::optional<grid> d_grid;
    int d_symmetry = 1;
    float d_finest_angle;
};

} // namespace gr::slm
