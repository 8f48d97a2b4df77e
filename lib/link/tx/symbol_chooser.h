// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/search/comb_search.h"

#include <gnuradio/slm/symbol_selector.h>

#include <map>

namespace gr::slm {

//! Chooses the candidates of a transmitter's symbols, and keeps a search for each codebook.
class symbol_chooser
{
public:
    struct rule {
        float target_db = no_target_db;
        //! With this power, the least energy above it wins, and not the lowest peak. A target or a
        //! conventional codebook still goes by the peak.
        float excess_level = 0;
    };

    struct choice {
        int index;
        int tried;
    };

    //! Turns `symbol` into its best candidate.
    choice turn(const codebook::sptr& book, const rule& by, gr_complex* symbol)
    {
        const choice best = choose(book, by, symbol);
        book->apply(best.index, symbol, symbol);
        return best;
    }

    symbol_selector& selector_for(const codebook::sptr& book)
    {
        return d_selectors.try_emplace(book, book, peak_oversample).first->second;
    }

private:
    // At 4x, the highest sample is mostly within 0.2 dB of the peak that the amplifier sees. A sum
    // over samples is as good at 2x.
    static constexpr int peak_oversample = 4;
    static constexpr int excess_oversample = 2;

    choice choose(const codebook::sptr& book, const rule& by, const gr_complex* symbol)
    {
        if (by.excess_level > 0 && by.target_db == no_target_db && book->is_class3()) {
            comb_search& search =
                d_searches.try_emplace(book, book, excess_oversample).first->second;
            return {search.least_excess(search.load(symbol), by.excess_level), book->size()};
        }
        const selection lowest = selector_for(book).select(symbol, by.target_db);
        return {lowest.index, lowest.tried};
    }

    std::map<codebook::sptr, symbol_selector> d_selectors;
    std::map<codebook::sptr, comb_search> d_searches;
};

} // namespace gr::slm
