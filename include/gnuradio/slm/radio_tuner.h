// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/api.h>

namespace gr::slm {

/*!
 * Takes a radio's samples at `radio_rate`, and gives the signal that lies `offset` hertz above
 * the radio's frequency, centred and at `rate`. The ratio of the rates can be anything up to 256.
 * The tags `rx_time`, `rx_rate` and `rx_freq` are converted to suit the output, and others are
 * dropped. The buffer before it holds a quarter of a second, to ride out stalls.
 */
class SLM_API radio_tuner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radio_tuner>;

    static sptr make(double radio_rate, double rate, double offset = 0);

    virtual void retune(double radio_rate, double rate, double offset) = 0;
    //! The largest I or Q value at the input since the last call, in dB against full scale.
    virtual double peak_db() = 0;
    //! The rx_rate tags after the first sample; sources write one after an overflow or a retuning.
    virtual long interruptions() const = 0;
    //! Takes out the radio's DC offset, for a radio too narrow to be tuned beside the signal.
    virtual void set_remove_dc(bool remove_dc) = 0;
};

} // namespace gr::slm
