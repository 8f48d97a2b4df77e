// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame/frame.h"

#include "common/complex_math.h"
#include "common/indexed_copy.h"

#include <algorithm>

namespace gr::slm {
namespace {

constexpr int header_scrambler_start = 1000;
// Far from any simple fraction of the scrambler's period, so equal packets never look alike.
constexpr int scrambler_step = 12517;
constexpr int checked_header_bytes = frame_header::bytes - 2;

} // namespace

field_shape header_shape(const waveform& wave)
{
    return {frame_header::bytes,
            {modulation::bpsk, fec::conv},
            *wave.header().layout,
            header_scrambler_start};
}

field_shape payload_shape(const waveform& wave, const frame_header& header)
{
    return {header.packet_size + frame_checks::payload_check_bytes, header.mode,
            *wave.payload(header.mode).layout, scrambler_step * (header.sequence + 1)};
}

void allocate(const carrier_layout& layout,
              const gr_complex* points,
              size_t symbol_number,
              gr_complex* symbol)
{
    std::fill_n(symbol, layout.fft_len(), gr_complex{});
    scatter(points, layout.data_bins(), symbol);
    scatter(layout.known_symbols(symbol_number).data(), layout.known_bins(), symbol);
}

float symbol_power(const carrier_layout& layout)
{
    float most = 0;
    for (size_t number = 0; number < layout.cycle(); ++number) {
        float sum = 0;
        for (const gr_complex known : layout.known_symbols(number)) {
            sum += power(known);
        }
        most = std::max(most, sum);
    }
    return most + static_cast<float>(layout.data_bins().size());
}

float fade_in(int n, int overlap)
{
    const double share = std::clamp((n + 1.0) / (overlap + 1), 0.0, 1.0);
    return static_cast<float>(0.5 - 0.5 * std::cos(two_pi / 2 * share));
}

std::array<uint8_t, frame_header::bytes> frame_checks::pack(const frame_header& header)
{
    const int first = frame_header::version << 13 | (header.packet_size - 1);
    std::array<uint8_t, frame_header::bytes> bytes{};
    bytes[0] = first >> 8;
    bytes[1] = first;
    bytes[2] = static_cast<int>(header.mode.modulation) << 5 |
               static_cast<int>(header.mode.fec) << 2 | static_cast<int>(header.selected) << 1;
    bytes[3] = header.sequence >> 8;
    bytes[4] = header.sequence;
    const uint64_t check = d_crc16.compute(bytes.data(), checked_header_bytes);
    bytes[5] = check >> 8;
    bytes[6] = check;
    return bytes;
}

std::optional<frame_header> frame_checks::unpack(const std::vector<uint8_t>& bytes)
{
    if (bytes[2] >> 5 > static_cast<int>(modulation::qam256) ||
        (bytes[2] >> 2 & 7) > static_cast<int>(fec::ldpc56)) {
        return std::nullopt;
    }
    const frame_header header{
        ((bytes[0] & 0x1F) << 8 | bytes[1]) + 1,
        {static_cast<modulation>(bytes[2] >> 5), static_cast<fec>(bytes[2] >> 2 & 7)},
        (bytes[2] & 2) != 0,
        bytes[3] << 8 | bytes[4]};
    // Packing it again tests the version, the spare bits and the check at once.
    const auto expected = pack(header);
    if (!std::equal(expected.begin(), expected.end(), bytes.begin())) {
        return std::nullopt;
    }
    return header;
}

void frame_checks::append_check(std::vector<uint8_t>& packet)
{
    const uint64_t check = d_crc32.compute(packet.data(), packet.size());
    for (int byte = 0; byte < payload_check_bytes; ++byte) {
        packet.push_back(check >> 8 * byte);
    }
}

bool frame_checks::is_intact(const std::vector<uint8_t>& payload)
{
    // The CRC-32 of any message followed by its own CRC-32.
    constexpr uint64_t residue = 0x2144DF1C;
    return d_crc32.compute(payload.data(), payload.size()) == residue;
}

} // namespace gr::slm
