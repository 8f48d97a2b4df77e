// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <stdexcept>
#include <string>

namespace gr::slm {

inline void require(bool holds, const std::string& otherwise)
{
    if (!holds) {
        throw std::invalid_argument(otherwise);
    }
}

inline void require_range(const char* name, long value, long least, long most)
{
    if (value < least || value > most) {
        throw std::invalid_argument(std::string(name) + " must be from " + std::to_string(least) +
                                    " to " + std::to_string(most) + ", not " +
                                    std::to_string(value));
    }
}

inline void require_power_of_two(const char* name, int value, int most)
{
    if (value < 1 || value > most || (value & (value - 1)) != 0) {
        throw std::invalid_argument(std::string(name) + " must be a power of two from 1 to " +
                                    std::to_string(most) + ", not " + std::to_string(value));
    }
}

} // namespace gr::slm
