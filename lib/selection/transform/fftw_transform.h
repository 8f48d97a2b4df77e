// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft_plan.h"
#include "selection/transform/comb_planes.h"
#include "selection/transform/comb_transform.h"

namespace gr::slm {

/*!
 * Serves every size.
 *
 * Short transforms are fastest side by side in the vector lanes, those of every comb and plane at
 * once. Long ones go one after another, a plane at a time, which stays in the cache.
 */
class fftw_transform final : public comb_transform
{
public:
    explicit fftw_transform(const comb_planes::shape& shape);

    float fill(const gr_complex* symbol, float* planes) override;

private:
    static constexpr int longest_short = 64;

    void fill_at_once(const gr_complex* symbol, float* planes);
    void fill_in_turn(const gr_complex* symbol, float* planes);

    comb_planes::shape d_shape;
    bool d_is_short;
    fft_plan d_ifft;
    //! In the order of the IFFT's input, the phases that advance it to each plane, or by one.
    volk::vector<gr_complex> d_advance;
    //! exp(2j pi m t / N) for combs 1 to 3, each as a real then an imaginary quarter.
    volk::vector<float> d_twiddles;
};

} // namespace gr::slm
