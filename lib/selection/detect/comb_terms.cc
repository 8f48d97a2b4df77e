// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/detect/comb_terms.h"

#include <gnuradio/slm/index_detector.h>

#include <map>

namespace gr::slm {

comb_terms::comb_terms(const codebook& book, const std::vector<int>& all_bins, int symmetry)
    : combs{},
      of_candidate(book.size())
{
    const std::vector<int> examined = index_detector::examined(all_bins);
    for (int m = 0; m < 4; ++m) {
        comb& part = combs[m];
        part.first_bin = static_cast<int>(bins.size());
        for (const int place : examined) {
            if (all_bins[place] % 4 == m) {
                bins.push_back(all_bins[place]);
                places.push_back(place);
                ++part.bin_count;
            }
        }
        part.first_term.resize((part.bin_count + term_multiple - 1) / term_multiple *
                               term_multiple);
        for (int n = 0; n < part.bin_count; ++n) {
            part.first_term.set(n, std::conj(book.phase(0, bins[part.first_bin + n])));
        }
        std::map<int, int> term_of_value;
        for (int index = 0; index < book.size(); ++index) {
            int value = index;
            if (part.bin_count == 0) {
                value = 0;
            } else if (book.is_class3()) {
                const codebook::row& row = book.rows()[index];
                value = 4 * row.shifts[m] + row.quarter_turns[m] % (4 / symmetry);
            }
            const auto [entry, is_new] = term_of_value.try_emplace(value, count);
            of_candidate[index][m] = entry->second;
            if (is_new) {
                const int term = part.term_count++;
                ++count;
                part.inverse_phases.resize(
                    part.first_part(term - term % term_multiple + term_multiple));
                for (int n = 0; n < part.bin_count; ++n) {
                    const gr_complex phase = book.phase(index, bins[part.first_bin + n]);
                    float* parts =
                        &part.inverse_phases[part.first_part(term) + 2 * term_multiple * n];
                    parts[0] = phase.real();
                    parts[term_multiple] = -phase.imag();
                }
            }
        }
    }
}

} // namespace gr::slm
