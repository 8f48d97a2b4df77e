// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/slm/api.h>

#include <map>

namespace gr::slm {

/*!
 * The Packet Sources that feed one transmitter.
 *
 * Each PDU of theirs has the metadata `slm_source`: a pair of the source's symbol name and the
 * PDU's number. When the transmitter has taken the PDU, it posts the pair to that block's port
 * `taken`, and the source sends another. Those messages, unlike samples, outlast a stop of the
 * flowgraph.
 */
class packet_sources
{
public:
    //! Takes the value of `slm_source`. Returns its block, or null if it names none.
    basic_block_sptr find(const pmt::pmt_t& origin);
    //! How many of those that were found are wired straight to `transmitter`.
    size_t connected_to(const basic_block& transmitter) const;

private:
    std::map<std::string, std::weak_ptr<basic_block>> d_known;
};

//! Whether a radio feed after the transmitter of a started `source` is wired back to it.
SLM_API bool hears_from_a_radio_feed(const basic_block_sptr& source);

} // namespace gr::slm
