// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/selection/symbol_stream.h"
#include "common/require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/slm/peak_canceller.h>
#include <gnuradio/slm/selector.h>
#include <gnuradio/slm/selector_pool.h>

#include <cmath>
#include <cstdint>

namespace gr::slm {
namespace {

//! Threads need many symbols in the buffers to outweigh waking them, but fewer of long ones.
int buffered_symbols(int threads, long output_len)
{
    return threads > 1 ? std::max<int>(2 * threads, std::min(256L, (1L << 19) / output_len)) : 1;
}

class selector_impl final : public selector
{
public:
    selector_impl(const codebook::sptr& book,
                  int oversample,
                  int interpolation,
                  frame_counter frames,
                  bool shifted,
                  int threads)
        : gr::sync_block(
              interpolation > 0 ? "slm_modulator" : "slm_selector",
              io_signature::make(1, 1, sizeof(gr_complex) * book->fft_len()),
              io_signature::make(
                  1, 1, sizeof(gr_complex) * book->fft_len() * std::max(interpolation, 1))),
          d_book(book),
          d_interpolation(interpolation),
          d_output_len(book->fft_len() * std::max(interpolation, 1)),
          d_shifted(shifted),
          d_buffered(buffered_symbols(threads, d_output_len)),
          d_frames(std::move(frames)),
          d_pool(book, std::max(oversample, interpolation), threads),
          d_plain(codebook::deterministic(book->fft_len(), 1), std::max(oversample, interpolation))
    {
        if (interpolation > 0) {
            set_min_output_buffer(0, longest_stock_frame(book->fft_len()));
        }
        set_output_multiple(d_buffered);
    }

    // Buffers are sized by the output multiple before start(). Keeping it would strand the
    // last symbols of a finite stream.
    bool start() override
    {
        set_output_multiple(1);
        return true;
    }

    bool stop() override
    {
        set_output_multiple(d_buffered);
        return true;
    }

    void set_enabled(bool enabled) override
    {
        const std::lock_guard lock(d_mutex);
        d_enabled = enabled;
        d_tried = d_selected = 0;
    }

    bool enabled() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_enabled;
    }

    void set_target_db(float target_db) override
    {
        require(!std::isnan(target_db), "target_db must be a number");
        const std::lock_guard lock(d_mutex);
        d_target_db = target_db;
        d_tried = d_selected = 0;
    }

    void set_cancellation(std::optional<float> evm_db,
                          const carrier_layout::sptr& layout,
                          bool coded) override
    {
        auto canceller =
            evm_db ? std::make_shared<budgeted_canceller>(d_book->fft_len(), layout, *evm_db, coded)
                   : nullptr;
        const std::lock_guard lock(d_mutex);
        d_canceller = std::move(canceller);
    }

    double mean_tried() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_selected == 0 ? 0 : static_cast<double>(d_tried) / d_selected;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const long fft_len = d_book->fft_len();
        get_tags_in_window(d_tags, 0, 0, count, d_frames.key());
        const std::vector<long>& numbers = d_frames.number(nitems_read(0), count, d_tags);
        const auto [target_db, canceller] = current_settings();

        d_chosen.resize(count);
        const bool cancels = canceller != nullptr;
        d_pool.run(count, [&, target_db = target_db](symbol_selector& search, long n) {
            if (numbers[n] < 0) {
                return;
            }
            gr_complex* symbol = out + n * d_output_len;
            reorder(in + n * fft_len, fft_len, d_shifted, symbol);
            d_chosen[n] = search.select(symbol, target_db);
            if (cancels) {
                return;
            }
            if (d_interpolation == 0) {
                d_book->apply(d_chosen[n].index, symbol, symbol);
            }
            finish(search, symbol);
        });

        uint64_t tried = 0;
        uint64_t selected = 0;
        for (long n = 0; n < count; ++n) {
            if (numbers[n] < 0) {
                pass(in + n * fft_len, out + n * d_output_len);
                continue;
            }
            if (canceller) {
                d_chosen[n].papr_db = cancel(*canceller, d_chosen[n].index, out + n * d_output_len);
            }
            const uint64_t offset = nitems_written(0) + n;
            add_item_tag(0, offset, d_index_key, pmt::from_long(d_chosen[n].index));
            add_item_tag(0, offset, d_papr_key, pmt::from_double(d_chosen[n].papr_db));
            tried += d_chosen[n].tried;
            ++selected;
        }
        const std::lock_guard lock(d_mutex);
        d_tried += tried;
        d_selected += selected;
        return count;
    }

private:
    std::pair<float, std::shared_ptr<budgeted_canceller>> current_settings() const
    {
        const std::lock_guard lock(d_mutex);
        if (!d_enabled) {
            return {any_candidate_db, nullptr};
        }
        return {d_target_db, d_canceller};
    }

    //! On one thread and in order, as each symbol's ceiling follows from the earlier ones.
    float cancel(budgeted_canceller& canceller, int index, gr_complex* symbol)
    {
        d_book->apply(index, symbol, symbol);
        canceller.cancel(symbol);
        const float papr_db = d_plain.select(symbol).papr_db;
        finish(d_plain, symbol);
        return papr_db;
    }

    //! Turns the carriers of the winner that `search` has just found into the block's output.
    void finish(symbol_selector& search, gr_complex* symbol) const
    {
        if (d_interpolation > 0) {
            search.synthesize(d_interpolation, symbol);
        } else if (d_shifted) {
            const int half = d_book->fft_len() / 2;
            std::swap_ranges(symbol, symbol + half, symbol + half);
        }
    }

    void pass(const gr_complex* in, gr_complex* out)
    {
        if (d_interpolation > 0) {
            reorder(in, d_book->fft_len(), d_shifted, out);
            d_plain.select(out);
            finish(d_plain, out);
        } else {
            std::copy_n(in, d_book->fft_len(), out);
        }
    }

    const pmt::pmt_t d_index_key = pmt::intern("slm_index");
    const pmt::pmt_t d_papr_key = pmt::intern("slm_papr_db");
    const codebook::sptr d_book;
    const int d_interpolation;
    const long d_output_len;
    const bool d_shifted;
    const int d_buffered;
    frame_counter d_frames;
    selector_pool d_pool;
    symbol_selector d_plain;
    std::vector<tag_t> d_tags;
    std::vector<selection> d_chosen;

    mutable std::mutex d_mutex;
    bool d_enabled = true;
    float d_target_db = no_target_db;
    std::shared_ptr<budgeted_canceller> d_canceller;
    uint64_t d_tried = 0;
    uint64_t d_selected = 0;
};

} // namespace

selector::sptr selector::make(const codebook::sptr& book,
                              int oversample,
                              int interpolation,
                              int sync_symbols,
                              const std::string& length_tag_key,
                              bool shifted,
                              int threads)
{
    require(book != nullptr, "codebook is missing");
    require_power_of_two("oversample", oversample, symbol_selector::max_oversample);
    if (interpolation != 0) {
        require_power_of_two("interpolation", interpolation, symbol_selector::max_oversample);
    }
    require(sync_symbols >= 0, "sync_symbols must not be negative");
    return gnuradio::make_block_sptr<selector_impl>(book, oversample, interpolation,
                                                    frame_counter(length_tag_key, sync_symbols),
                                                    shifted, threads);
}

} // namespace gr::slm
