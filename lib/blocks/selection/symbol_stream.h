// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/tags.h>

#include <algorithm>
#include <cstdint>
#include <vector>

// What the blocks on streams of OFDM symbols have in common.
namespace gr::slm {

//! Copies a symbol, changing between GNU Radio's shifted order and FFT order if `shifted`.
inline void reorder(const gr_complex* in, int fft_len, bool shifted, gr_complex* out)
{
    std::rotate_copy(in, in + (shifted ? fft_len / 2 : 0), in + fft_len, out);
}

/*!
 * The symbols that an output buffer must hold for a stock block that takes frames whole: the
 * stock header's 4095 bytes in BPSK on half of the carriers, after sync words and that header.
 */
inline long longest_stock_frame(int fft_len)
{
    return 2 * 8 * 4096 / fft_len + 8;
}

//! Numbers the symbols of each frame, across calls of work().
class frame_counter
{
public:
    frame_counter(const std::string& length_tag_key, int sync_symbols)
        : d_key(pmt::intern(length_tag_key)),
          d_sync_symbols(sync_symbols)
    {
    }

    const pmt::pmt_t& key() const { return d_key; }

    //! Numbers `count` symbols from the stream offset `first`. Sync symbols are negative.
    const std::vector<long>&
    number(uint64_t first, int count, const std::vector<tag_t>& length_tags)
    {
        if (first == 0) {
            d_next = 0;
        }
        d_numbers.assign(count, 0);
        for (const tag_t& tag : length_tags) {
            d_numbers[tag.offset - first] = frame_start;
        }
        for (long& number : d_numbers) {
            if (number == frame_start) {
                d_next = -d_sync_symbols;
            }
            number = d_next++;
        }
        return d_numbers;
    }

private:
    static constexpr long frame_start = 1;

    pmt::pmt_t d_key;
    long d_sync_symbols;
    long d_next = 0;
    std::vector<long> d_numbers;
};

} // namespace gr::slm
