// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/fft_plan.h"

#include <map>

namespace gr::slm {

/*!
 * Unscaled transforms, each planned when it is first needed, as the lengths follow the bursts'.
 *
 * They are not measured: that would stall a running stream, and make the rounding, and so the
 * pulses, differ from run to run.
 */
class fft_cache
{
public:
    fft_plan& forward(int length) { return planned(length, fft_plan::direction::forward); }
    fft_plan& inverse(int length) { return planned(length, fft_plan::direction::inverse); }

private:
    fft_plan& planned(int length, fft_plan::direction sense)
    {
        return d_plans
            .try_emplace({length, sense}, length, sense, 1, fft_plan::interleaving::none,
                         fft_plan::planning::estimated)
            .first->second;
    }

    std::map<std::pair<int, fft_plan::direction>, fft_plan> d_plans;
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
