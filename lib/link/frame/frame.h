// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/field_coder.h"

#include <gnuradio/digital/crc.h>

// The fields of a burst, byte by byte. docs/frame-format.md is the definition.
namespace gr::slm {

struct frame_header {
    static constexpr int version = 1;
    static constexpr int bytes = 7;
    static constexpr int sequence_modulus = 1 << 16;

    int packet_size;
    slm::mode mode;
    bool selected;
    int sequence;
};

field_shape header_shape(const waveform& wave);
field_shape payload_shape(const waveform& wave, const frame_header& header);

//! Writes an OFDM symbol in FFT order: `points` on the data bins, the known symbols, else 0.
void allocate(const carrier_layout& layout,
              const gr_complex* points,
              size_t symbol_number,
              gr_complex* symbol);

//! The mean power of a symbol after the unscaled IFFT, at its highest in the cycle of pilots.
float symbol_power(const carrier_layout& layout);

//! The weight of a symbol in sample `n` of the `overlap` in which it fades in.
float fade_in(int n, int overlap);

class frame_checks
{
public:
    static constexpr int payload_check_bytes = 4;

    std::array<uint8_t, frame_header::bytes> pack(const frame_header& header);
    //! Nothing if the check fails or the header is of another version.
    std::optional<frame_header> unpack(const std::vector<uint8_t>& bytes);

    void append_check(std::vector<uint8_t>& packet);
    bool is_intact(const std::vector<uint8_t>& payload);

private:
    gr::digital::crc d_crc16{16, 0x1021, 0xFFFF, 0, false, false};
    gr::digital::crc d_crc32{32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true, true};
};

} // namespace gr::slm
