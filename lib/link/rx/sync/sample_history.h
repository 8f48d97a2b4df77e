// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/wide_loops.h"

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::slm {

//! The latest samples of a stream, addressed by their place in it. Before its start lie zeros.
class sample_history
{
public:
    static constexpr size_t most_appended = 4096;

    //! Each append leaves at least `kept` earlier samples in reach.
    explicit sample_history(size_t kept)
        : d_kept(kept),
          d_samples(2 * (kept + most_appended)),
          d_size(kept)
    {
    }

    int64_t end() const { return d_end; }
    const gr_complex* at(int64_t place) const
    {
        return d_samples.data() + d_size - (d_end - place);
    }

    //! Parts that are not finite, or whose squares could overflow in a sum, become 0.
    SLM_WIDE_LOOPS void append(const gr_complex* samples, size_t count)
    {
        if (d_size + count > d_samples.size()) {
            std::copy_n(&d_samples[d_size - d_kept], d_kept, d_samples.data());
            d_size = d_kept;
        }
        const auto* parts = reinterpret_cast<const float*>(samples);
        std::transform(parts, parts + 2 * count, reinterpret_cast<float*>(&d_samples[d_size]),
                       [](float part) { return std::abs(part) < 1e16F ? part : 0; });
        d_size += count;
        d_end += static_cast<int64_t>(count);
    }

    //! Takes back the samples from `place` on, which must still be in reach.
    void rewind(int64_t place)
    {
        d_size -= d_end - place;
        d_end = place;
    }

private:
    size_t d_kept;
    std::vector<gr_complex> d_samples;
    size_t d_size;
    int64_t d_end = 0;
};

} // namespace gr::slm
