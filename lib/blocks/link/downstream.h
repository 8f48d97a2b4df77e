// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <vector>

namespace gr::slm {

//! The blocks that read the streams of one in a started flowgraph.
inline std::vector<block_sptr> readers_of(const block& source)
{
    std::vector<block_sptr> readers;
    const block_detail_sptr wiring = source.detail();
    for (int port = 0; wiring && port < wiring->noutputs(); ++port) {
        for (size_t n = 0; n < wiring->output(port)->nreaders(); ++n) {
            readers.push_back(wiring->output(port)->reader(n)->link());
        }
    }
    return readers;
}

//! The first block of the type `Wanted` after `source`. The search does not pass a `Barrier`.
template <class Wanted, class Barrier = Wanted>
std::shared_ptr<Wanted> find_after(const block& source)
{
    for (const block_sptr& reader : readers_of(source)) {
        auto found = std::dynamic_pointer_cast<Wanted>(reader);
        if (!found && !std::dynamic_pointer_cast<Barrier>(reader)) {
            found = find_after<Wanted, Barrier>(*reader);
        }
        if (found) {
            return found;
        }
    }
    return nullptr;
}

} // namespace gr::slm
