// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <cmath>
#include <cstdint>
#include <optional>

namespace gr::slm {

//! Nothing unless the value is a finite real number.
inline std::optional<double> finite_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    const bool is_number = pmt::is_real(value) || pmt::is_integer(value);
    return is_number && std::isfinite(pmt::to_double(value)) ? std::optional(pmt::to_double(value))
                                                             : std::nullopt;
}

//! A time on a radio's clock, in two parts as UHD has it: one double cannot name a sample of today.
struct radio_time {
    //! From a tuple or a pair of whole seconds and a fraction, or from a number of seconds.
    static std::optional<radio_time> from(const pmt::pmt_t& value)
    {
        std::optional<double> whole = finite_number(value);
        std::optional<double> part = 0;
        if (pmt::is_tuple(value) && pmt::length(value) == 2) {
            whole = finite_number(pmt::tuple_ref(value, 0));
            part = finite_number(pmt::tuple_ref(value, 1));
        } else if (pmt::is_pair(value)) {
            whole = finite_number(pmt::car(value));
            part = finite_number(pmt::cdr(value));
        }
        if (!whole || !part || *whole < 0 || *part < 0 || *whole + *part > latest) {
            return std::nullopt;
        }
        return radio_time{}.after(*whole).after(*part);
    }

    //! It stays between 0 and `latest`.
    radio_time after(double later) const
    {
        const double sum = fraction + (later - std::floor(later));
        const double whole = seconds + std::floor(later) + std::floor(sum);
        return whole >= 0 && whole <= latest ? radio_time{whole, sum - std::floor(sum)}
                                             : radio_time{whole > 0 ? latest : 0, 0};
    }

    pmt::pmt_t to_pmt() const
    {
        return pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(seconds)),
                               pmt::from_double(fraction));
    }

    //! A double holds every whole number up to this.
    static constexpr double latest = 9e15;

    double seconds = 0;
    double fraction = 0;
};

} // namespace gr::slm
