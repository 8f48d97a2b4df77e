// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/stream_reducer.h>

#include <string>

namespace gr::slm {

/*!
 * A stream_reducer as a block, with one complex input and one complex output.
 *
 * Every sample and every tag keeps its offset. The samples that are held back leave at the end of
 * a burst, which a length tag or `tx_eob` marks; at the end of the stream; and when the input has
 * paused for a second. An empty `length_tag_key` makes the block ignore the marks of bursts.
 */
class SLM_API peak_reducer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<peak_reducer>;

    static sptr make(const reducer_settings& settings,
                     const std::string& length_tag_key = "packet_len");

    virtual void set_evm_db(double evm_db) = 0;
    virtual void set_full_scale(double full_scale) = 0;
    virtual reducer_counters counters() = 0;
    virtual double gain() = 0;
};

} // namespace gr::slm
