// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstring>
#include <vector>

namespace gr::slm {

//! In one move, where GCC's assignment of a complex value takes one for each part.
template <class T>
void copy_whole(const T& from, T& to)
{
    std::memcpy(&to, &from, sizeof(T));
}

//! to[n] = from[places[n]]
template <class T>
void gather(const T* from, const std::vector<int>& places, T* to)
{
#pragma GCC unroll 4
    for (const int place : places) {
        copy_whole(from[place], *to++);
    }
}

//! to[places[n]] = from[n]
template <class T>
void scatter(const T* from, const std::vector<int>& places, T* to)
{
#pragma GCC unroll 4
    for (const int place : places) {
        copy_whole(*from++, to[place]);
    }
}

} // namespace gr::slm
