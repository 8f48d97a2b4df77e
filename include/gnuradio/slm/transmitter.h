// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/peak_canceller.h>
#include <gnuradio/slm/symbol_selector.h>
#include <gnuradio/slm/waveform.h>

#include <cstdint>

namespace gr::slm {

//! The `evm_db` that gives each mode the most range.
constexpr float auto_evm_db = -std::numeric_limits<float>::infinity();

struct burst_settings {
    slm::mode mode;
    //! Off sends plain OFDM in the same frame.
    bool selecting = true;
    float target_db = no_target_db;
    //! Mean power below full scale; without it, as high as the peaks allow.
    std::optional<float> backoff_db;
    /*!
     * Peaks are cancelled, within this much error on the payload's data carriers: at most
     * max_evm_db, or auto_evm_db. Without it nothing is distorted. A mode bears an error of
     * -needed_snr_db(), or 5 dB less with a code; a larger budget counts as that. Under a stated
     * budget, every burst is decoded before it leaves, and made again with less error if need be.
     */
    std::optional<float> evm_db = std::nullopt;
};

struct transmitter_counters {
    uint64_t sent = 0;
    //! Samples that were cut back to full scale.
    uint64_t limited = 0;
    //! Symbols of headers and payloads, and the candidates tried for them.
    uint64_t symbols = 0;
    uint64_t tried = 0;
};

//! Turns packets into bursts, numbered from 0. One object serves one thread at a time.
class SLM_API transmitter
{
public:
    static constexpr int max_interpolation = 4;

    explicit transmitter(waveform::sptr wave, int interpolation = 1);
    ~transmitter();

    //! For the bursts that follow, which go on with the same numbers. The last burst is gone.
    void set_waveform(waveform::sptr wave);

    //! The burst stays valid until the next call. No sample's magnitude exceeds 1.
    const std::vector<gr_complex>&
    send(const uint8_t* packet, size_t size, const burst_settings& settings);

    //! The candidate that each symbol of the last burst took, the header's first.
    const std::vector<int>& indices() const;
    const transmitter_counters& counters() const;

private:
    class builder;
    std::unique_ptr<builder> d_builder;
};

} // namespace gr::slm
