// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::slm {

//! Complex values with their parts apart, so that arithmetic on vectors of them needs no shuffles.
struct split_values {
    split_values() = default;
    explicit split_values(size_t count) : re(count), im(count) {}

    void resize(size_t count)
    {
        re.resize(count);
        im.resize(count);
    }

    gr_complex operator[](size_t n) const { return {re[n], im[n]}; }
    void set(size_t n, gr_complex value)
    {
        re[n] = value.real();
        im[n] = value.imag();
    }

    std::vector<float> re;
    std::vector<float> im;
};

} // namespace gr::slm
