// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

#include <cstdint>
#include <functional>

namespace gr::slm {

//! A burst whose header was read, and what its payload decoded to.
struct reception {
    std::vector<uint8_t> data;
    //! Whether the CRC holds.
    bool intact = false;
    slm::mode mode;
    //! Whether the transmitter had selection on.
    bool selected = false;
    int sequence = 0;
    //! Where the burst's strongest path begins, in samples from the first that was fed.
    int64_t start = 0;
    //! Mean burst power over the noise power in the whole sampled band.
    float snr_db = 0;
    //! Of the payload's data carriers, against the decoded packet.
    float evm_db = 0;
    //! In carriers.
    float frequency_offset = 0;
    //! The least index confidence among the payload's symbols.
    float confidence = 0;
    //! The equalised data carriers of the payload.
    std::vector<gr_complex> symbols;
    //! The candidate found for each symbol, the header's first.
    std::vector<int> indices;
    //! The burst's mean power without the noise, in dB against a magnitude of 1.
    float level_dbfs = 0;
    /*!
     * The channel estimate from the preamble and the header, in FFT order, and 0 on unused bins. A
     * carrier that was sent as X arrived as channel * X, where delays count from `start`. It
     * includes any notch that the receiver has put against interference.
     */
    std::vector<gr_complex> channel;
};

struct receiver_counters {
    //! Preambles found.
    uint64_t bursts = 0;
    uint64_t packets = 0;
    uint64_t header_failures = 0;
    //! Includes bursts that another one cut off.
    uint64_t crc_failures = 0;
    //! Packets that were damaged or never heard, as the sequence numbers of intact ones show.
    //! It falls if a packet comes late, or a jump in the numbers proves to be a second sender.
    uint64_t missing = 0;
};

/*!
 * Finds and decodes bursts in a stream at the Nyquist rate, in bounded memory.
 *
 * Results do not depend on how the stream is cut. One object serves one thread at a time.
 */
class SLM_API receiver
{
public:
    using handler = std::function<void(const reception&)>;

    explicit receiver(const waveform::sptr& wave);
    ~receiver();

    //! Calls `deliver` for each burst that ends in these samples. Non-finite samples count as 0.
    void feed(const gr_complex* samples, size_t count, const handler& deliver);

    //! The reference for simulations: takes transmitter::indices() instead of detecting them.
    void tell_indices(std::vector<int> indices);

    const receiver_counters& counters() const;

private:
    class stream;
    std::unique_ptr<stream> d_stream;
};

} // namespace gr::slm
