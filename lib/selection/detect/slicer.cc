// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/detect/slicer.h"

#include "common/complex_math.h"
#include "common/require.h"

#include <limits>

namespace gr::slm {
namespace {

// As a share of the least distance; some gr-digital points have only four digits.
constexpr float same_point = 1e-3F;

} // namespace

slicer::slicer(std::vector<gr_complex> points) : d_points(std::move(points))
{
    require_range("the number of constellation points", static_cast<long>(d_points.size()), 2,
                  max_points);
    require(std::all_of(d_points.begin(), d_points.end(), is_finite),
            "constellation points must be finite");
    float least = std::numeric_limits<float>::infinity();
    float radius = 0;
    for (size_t first = 0; first < d_points.size(); ++first) {
        radius = std::max(radius, std::abs(d_points[first]));
        for (size_t second = 0; second < first; ++second) {
            least = std::min(least, std::abs(d_points[first] - d_points[second]));
        }
    }
    require(least > 0, "constellation points must all differ");
    d_finest_angle = least / radius;
    if (maps_onto_itself({0, 1}, same_point * least)) {
        d_symmetry = 4;
    } else if (maps_onto_itself({-1, 0}, same_point * least)) {
        d_symmetry = 2;
    }
    d_grid = find_grid(least);
}

gr_complex slicer::search(gr_complex symbol) const
{
    return *std::min_element(d_points.begin(), d_points.end(), [&](gr_complex a, gr_complex b) {
        return power(symbol - a) < power(symbol - b);
    });
}

bool slicer::maps_onto_itself(gr_complex turn, float tolerance) const
{
    return std::all_of(d_points.begin(), d_points.end(), [&](gr_complex point) {
        return std::abs(search(point * turn) - point * turn) < tolerance;
    });
}

std::optional<slicer::grid> slicer::find_grid(float step) const
{
    grid found{d_points[0], step, 0, 0};
    for (const gr_complex point : d_points) {
        found.corner = {std::min(found.corner.real(), point.real()),
                        std::min(found.corner.imag(), point.imag())};
    }
    for (const gr_complex point : d_points) {
        const gr_complex place = (point - found.corner) / step;
        const gr_complex whole(std::round(place.real()), std::round(place.imag()));
        if (std::abs(place - whole) > same_point) {
            return std::nullopt;
        }
        found.last_column = std::max(found.last_column, whole.real());
        found.last_row = std::max(found.last_row, whole.imag());
    }
    if ((found.last_column + 1) * (found.last_row + 1) != static_cast<float>(d_points.size())) {
        return std::nullopt;
    }
    return found;
}

} // namespace gr::slm
