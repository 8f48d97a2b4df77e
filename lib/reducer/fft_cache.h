// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <map>
#include <memory>

struct fftwf_plan_s;

namespace gr::slm {

/*!
 * Unscaled transforms, each planned when it is first needed, as the lengths follow the bursts'.
 *
 * They are not measured, as an fft_plan is: that would stall a running stream for up to 0.2 s a
 * length, and make the rounding, and so the pulses, differ from run to run.
 */
class fft_cache
{
public:
    //! The input survives it.
    class transform
    {
    public:
        transform(int length, bool is_forward);

        gr_complex* in() { return d_in.data(); }
        gr_complex* out() { return d_out.data(); }
        void execute();

    private:
        volk::vector<gr_complex> d_in;
        volk::vector<gr_complex> d_out;
        std::shared_ptr<fftwf_plan_s> d_plan;
    };

    transform& forward(int length) { return planned(length, true); }
    transform& inverse(int length) { return planned(length, false); }

private:
    transform& planned(int length, bool is_forward)
    {
        return d_transforms.try_emplace({length, is_forward}, length, is_forward).first->second;
    }

    std::map<std::pair<int, bool>, transform> d_transforms;
};

//! The highest power of two up to `limit`, within `least` and `most`, which are powers of two.
inline int power_of_two_below(int limit, int least, int most)
{
    int value = least;
    while (value < most && 2 * value <= limit) {
        value *= 2;
    }
    return value;
}

} // namespace gr::slm
