// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/waveform.h>

#include <cstdint>

namespace gr::slm::ldpc {

constexpr int columns = 24;
constexpr int largest_block = 81;
constexpr int most_edges = 88;
constexpr int most_row_edges = 22;
constexpr std::array<int, 3> lengths{648, 1296, 1944};

//! One of 802.11n's twelve codes. A word is its message, and then its parity.
class SLM_API code
{
public:
    //! A block of the base matrix that is not zero.
    struct edge {
        int column;
        int shift;
        //! Its shift less that of the column's last edge, going round the rows; and less that of
        //! the column's edge in the lowest row. Both modulo the block size.
        int from_last;
        int from_lowest;
    };

    static const code& of(fec rate, int length);

    int block() const { return d_block; }
    int length() const { return columns * d_block; }
    int parity_bits() const { return static_cast<int>(d_rows.size()) * d_block; }
    int message_bits() const { return length() - parity_bits(); }
    const std::vector<std::vector<edge>>& rows() const { return d_rows; }
    int lowest_shift(int column) const { return d_lowest_shifts[column]; }

    //! Fills in the parity of a `word` of one bit per byte.
    void encode(uint8_t* word) const;

private:
    code(const char* matrix, int block);

    int d_block;
    std::vector<std::vector<edge>> d_rows;
    std::array<int, columns> d_lowest_shifts{};
};

} // namespace gr::slm::ldpc
