// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/sync/sample_history.h"

#include <utility>

namespace gr::slm {

//! All the samples of one burst, for the second pass.
class burst_record
{
public:
    void start(int64_t first)
    {
        d_first = first;
        d_size = 0;
    }

    int64_t end() const { return d_first + d_size; }

    void extend(const sample_history& samples, int64_t until)
    {
        if (const int64_t from = end(); until > from) {
            std::copy(samples.at(from), samples.at(until), make_room(until));
        }
    }

    //! Zeros stand in for what has not arrived.
    void pad(int64_t until)
    {
        if (const int64_t count = until - end(); count > 0) {
            std::fill_n(make_room(until), count, gr_complex{});
        }
    }

    //! The nearest stretch of `length` samples that it has.
    const gr_complex* at(int64_t place, int length) const
    {
        return &d_samples[std::clamp(place, d_first, end() - length) - d_first];
    }

private:
    gr_complex* make_room(int64_t until)
    {
        d_samples.resize(std::max<size_t>(d_samples.size(), until - d_first));
        return &d_samples[std::exchange(d_size, until - d_first)];
    }

    int64_t d_first = 0;
    int64_t d_size = 0;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::slm
