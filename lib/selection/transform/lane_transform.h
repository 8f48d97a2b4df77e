// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/transform/comb_transform.h"
#include "selection/transform/lane_tables.h"

namespace gr::slm {

//! An IFFT of our own for the commonest sizes, which goes from bins to planes mostly in registers.
class lane_transform final : public comb_transform
{
public:
    using kernel = float (*)(lane_tables& tables, const gr_complex* symbol, float* planes);

    //! Null for the other sizes, and without vectors.
    static kernel kernel_for(const comb_planes::shape& shape);

    lane_transform(const comb_planes::shape& shape, kernel fill) : d_tables(shape), d_fill(fill) {}

    float fill(const gr_complex* symbol, float* planes) override
    {
        return d_fill(d_tables, symbol, planes);
    }

private:
    lane_tables d_tables;
    kernel d_fill;
};

} // namespace gr::slm
