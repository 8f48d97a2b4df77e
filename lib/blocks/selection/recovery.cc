// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/selection/pilot_watch.h"
#include "blocks/selection/symbol_stream.h"
#include "common/require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/slm/recovery.h>
#include <gnuradio/slm/symbol_recoverer.h>

#include <cstdint>
#include <utility>

namespace gr::slm {
namespace {

class recovery_impl final : public recovery
{
public:
    recovery_impl(const codebook::sptr& book,
                  const carrier_layout::sptr& layout,
                  std::optional<symbol_recoverer> recoverer,
                  frame_counter frames,
                  int symbols_skipped,
                  bool shifted)
        : gr::sync_block("slm_recovery",
                         io_signature::make(1, 1, sizeof(gr_complex) * book->fft_len()),
                         io_signature::make(1, 1, sizeof(gr_complex) * book->fft_len())),
          d_book(book),
          d_symbols_skipped(symbols_skipped),
          d_shifted(shifted),
          d_recoverer(std::move(recoverer)),
          d_watch(layout),
          d_frames(std::move(frames)),
          d_symbol(book->fft_len())
    {
        set_min_output_buffer(0, longest_stock_frame(book->fft_len()));
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const int fft_len = d_book->fft_len();
        get_tags_in_window(d_tags, 0, 0, count, d_frames.key());
        const std::vector<long>& numbers = d_frames.number(nitems_read(0), count, d_tags);

        for (int n = 0; n < count; ++n, in += fft_len, out += fft_len) {
            const uint64_t offset = nitems_read(0) + n;
            std::optional<int> told;
            get_tags_in_window(d_tags, 0, n, n + 1, d_recoverer ? d_channel_key : d_index_key);
            for (const tag_t& tag : d_tags) {
                if (d_recoverer) {
                    read_channel(tag.value);
                } else {
                    told = read_index(tag.value);
                }
            }
            if (numbers[n] < 0 || !(d_recoverer || told)) {
                std::copy_n(in, fft_len, out);
                continue;
            }
            reorder(in, fft_len, d_shifted, d_symbol.data());
            const detection found = recover(told, numbers[n] + d_symbols_skipped);
            reorder(d_symbol.data(), fft_len, d_shifted, out);
            add_item_tag(0, offset, d_found_key, pmt::from_long(found.index));
            add_item_tag(0, offset, d_confidence_key, pmt::from_double(found.confidence));
        }
        return count;
    }

private:
    detection recover(std::optional<int> told, size_t symbol_number)
    {
        if (d_recoverer) {
            const detection found = d_recoverer->recover(d_symbol.data(), symbol_number);
            const float jump = found.phase - std::exchange(d_last_phase, found.phase);
            const bool is_first = symbol_number == static_cast<size_t>(d_symbols_skipped);
            if (d_watch.is_alarmed_by(d_symbol.data(), symbol_number, is_first ? 0 : jump)) {
                d_logger->warn("{}", pilot_watch::warning);
            }
            return found;
        }
        const int index = told.value_or(0);
        d_book->undo(index, d_symbol.data(), d_symbol.data());
        return {index, index, index_detector::max_confidence, 0};
    }

    void read_channel(const pmt::pmt_t& taps)
    {
        if (!pmt::is_c32vector(taps) || pmt::length(taps) != d_symbol.size()) {
            warn_once("ignoring ofdm_sync_chan_taps tags that are not fft_len complex values");
            return;
        }
        size_t length = 0;
        reorder(pmt::c32vector_elements(taps, length), d_book->fft_len(), d_shifted,
                d_symbol.data());
        if (d_recoverer) {
            d_recoverer->set_channel(d_symbol.data());
        }
    }

    std::optional<int> read_index(const pmt::pmt_t& value)
    {
        const long index = pmt::is_integer(value) ? pmt::to_long(value) : -1;
        if (index < 0 || index >= d_book->size()) {
            warn_once("ignoring slm_index tags that name no row; give both ends one codebook");
            return std::nullopt;
        }
        return static_cast<int>(index);
    }

    void warn_once(const char* warning)
    {
        if (!std::exchange(d_warned, true)) {
            d_logger->warn("{}", warning);
        }
    }

    const pmt::pmt_t d_channel_key = pmt::intern("ofdm_sync_chan_taps");
    const pmt::pmt_t d_index_key = pmt::intern("slm_index");
    const pmt::pmt_t d_found_key = pmt::intern("slm_found_index");
    const pmt::pmt_t d_confidence_key = pmt::intern("slm_confidence");
    const codebook::sptr d_book;
    const int d_symbols_skipped;
    const bool d_shifted;
    std::optional<symbol_recoverer> d_recoverer;
    pilot_watch d_watch;
    float d_last_phase = 0;
    frame_counter d_frames;
    std::vector<gr_complex> d_symbol;
    std::vector<tag_t> d_tags;
    bool d_warned = false;
};

} // namespace

recovery::sptr recovery::make(const codebook::sptr& book,
                              const carrier_layout::sptr& layout,
                              const std::vector<gr_complex>& points,
                              int sync_symbols,
                              int symbols_skipped,
                              const std::string& length_tag_key,
                              bool shifted,
                              bool remove_phase)
{
    require(book != nullptr, "codebook is missing");
    require(sync_symbols >= 0, "sync_symbols must not be negative");
    require(symbols_skipped >= 0, "symbols_skipped must not be negative");
    std::optional<symbol_recoverer> recoverer;
    if (layout) {
        recoverer.emplace(book, layout, points, remove_phase);
    }
    return gnuradio::make_block_sptr<recovery_impl>(book, layout, std::move(recoverer),
                                                    frame_counter(length_tag_key, sync_symbols),
                                                    symbols_skipped, shifted);
}

} // namespace gr::slm
