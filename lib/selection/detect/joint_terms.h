// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/detect/comb_terms.h"

#include <algorithm>
#include <map>

namespace gr::slm {

//! Compilers add a std::complex one part at a time, but these two at once.
using float_pair = float __attribute__((vector_size(8), aligned(4), may_alias));

//! Adds each comb's known and data terms once, so that a candidate takes four sums and not eight.
class joint_terms
{
public:
    joint_terms(const comb_terms& known, const comb_terms& data)
        : d_of_candidate(known.of_candidate)
    {
        std::map<std::pair<int, int>, int> numbers;
        for (size_t index = 0; index < d_of_candidate.size(); ++index) {
            for (size_t comb = 0; comb < 4; ++comb) {
                const std::pair parts{known.of_candidate[index][comb],
                                      data.of_candidate[index][comb]};
                const auto [place, is_new] = numbers.try_emplace(parts, d_parts.size());
                if (is_new) {
                    d_parts.push_back(parts);
                }
                d_of_candidate[index][comb] = place->second;
            }
        }
        d_fits.resize(d_parts.size());
    }

    //! From the results of kernels::sum_terms and kernels::fit_terms.
    void join(const gr_complex* known_sums, const gr_complex* data_fits)
    {
        const auto* known = reinterpret_cast<const float_pair*>(known_sums);
        const auto* data = reinterpret_cast<const float_pair*>(data_fits);
        std::transform(d_parts.begin(), d_parts.end(), d_fits.begin(), [&](const auto& parts) {
            return packed{data[parts.second] + known[parts.first] * float_pair{-2, 1}};
        });
    }

    //! As a term of kernels::fit_terms, for a whole candidate.
    gr_complex fit(size_t index) const
    {
        const auto part = [&](size_t comb) { return d_fits[d_of_candidate[index][comb]].value; };
        const float_pair sum = (part(0) + part(1)) + (part(2) + part(3));
        return {sum[0], sum[1]};
    }

    //! Each candidate's least score, at the common phase `phase_gain` times its fit's imaginary
    //! part.
    void score(float phase_gain, float* scores) const
    {
        for (size_t index = 0; index < d_of_candidate.size(); ++index) {
            const gr_complex own = fit(index);
            scores[index] = own.real() - phase_gain * own.imag() * own.imag();
        }
    }

private:
    struct packed {
        float_pair value;
    };

    std::vector<std::array<int, 4>> d_of_candidate;
    std::vector<std::pair<int, int>> d_parts;
    std::vector<packed> d_fits;
};

} // namespace gr::slm
