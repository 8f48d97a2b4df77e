// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/slm/receiver.h>

namespace gr::slm {

/*!
 * Decodes the bursts of ofdm_tx from a stream at the Nyquist rate.
 *
 * Intact packets leave as PDUs on the port `pdus`, and those whose CRC fails on `damaged`. The
 * metadata has `snr_db`, `evm_db`, `frequency_offset`, `sequence`, `confidence`, `modulation`,
 * `fec`, `slm`, `start` and `level_dbfs`, as in `reception`, and the waveform's `fft_len`. A PDU
 * that ofdm_tx sent in several bursts leaves whole, with the metadata of its last. The optional
 * stream output carries each payload's equalised symbols, under a length tag. If bursts arrive and
 * none decodes, it logs why, once.
 *
 * Where the source's tags give them, the metadata also has the `rx_time` of the burst's first
 * sample, and `rx_freq`.
 */
class SLM_API ofdm_rx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_rx>;

    enum class output {
        pdus,
        //! The intact packets are also on stream output 0, under length tags; the symbols are on 1.
        tagged,
        /*!
         * Likewise, but each byte keeps its place in the stream, for counting bit errors. Damaged
         * packets stay in, tagged `slm_damaged`. Zeros stand for each lost one, tagged `slm_lost`,
         * as many as the next packet has.
         */
        aligned
    };

    static sptr make(const waveform::sptr& wave,
                     output kind = output::pdus,
                     const std::string& length_tag_key = "packet_len");

    virtual receiver_counters counters() const = 0;
    //! Adds `channel`, from the lowest carrier up, and `indices` to the metadata; see `reception`.
    virtual void set_details(bool details) = 0;
    //! A burst that is half received is lost. The counters go on.
    virtual void set_waveform(const waveform::sptr& wave) = 0;
    //! What it has logged about bursts that do not decode; empty once a packet is intact.
    virtual std::string warning() const = 0;
};

} // namespace gr::slm
