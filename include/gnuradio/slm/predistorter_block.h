// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/api.h>
#include <gnuradio/slm/predistorter.h>
#include <gnuradio/sync_block.h>

namespace gr::slm {

/*!
 * Sends a stream of samples through a predistorter.
 *
 * Memory terms delay the samples, but not their tags, by the predistorter's reach.
 */
class SLM_API predistorter_block : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<predistorter_block>;

    static sptr make(const predistorter& undo, bool enabled = true);

    //! While off, samples pass unchanged, with the same delay.
    virtual void set_enabled(bool enabled) = 0;
};

} // namespace gr::slm
