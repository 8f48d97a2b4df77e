// SPDX-License-Identifier: GPL-3.0-or-later
// Prints the PAPR of the worst symbol, whose carriers all agree, before and after selection.
#include <gnuradio/slm/selector.h>
#include <gnuradio/slm/symbol_selector.h>

#include <iostream>

int main()
{
    const auto book = gr::slm::codebook::deterministic(64, 8);
    const std::vector<gr_complex> symbol(64, 1);
    gr::slm::symbol_selector search(book, 4);
    std::cout << search.select(symbol.data(), gr::slm::any_candidate_db).papr_db << ' '
              << search.select(symbol.data()).papr_db << ' '
              << gr::slm::selector::make(book)->enabled() << '\n';
}
