// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/slm/peak_reducer.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <mutex>
#include <set>
#include <utility>

namespace gr::slm {
namespace {

using steady = std::chrono::steady_clock;

// The scheduler asks a waiting block for its forecast four times a second.
constexpr auto longest_pause = std::chrono::seconds(1);
// So that a call finishes about one stretch, and the output can flow meanwhile.
constexpr int most_taken = 1 << 14;

class peak_reducer_impl final : public peak_reducer
{
public:
    peak_reducer_impl(const reducer_settings& settings, const std::string& length_tag_key)
        : gr::block("slm_peak_reducer",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_reducer(settings),
          d_length_key(length_tag_key.empty() ? pmt::PMT_NIL : pmt::intern(length_tag_key))
    {
        set_tag_propagation_policy(TPP_DONT);
        // A stretch is worked on at once, and the blocks on both sides must run on meanwhile. The
        // buffer before a block gets twice the stated decimation, which also lets a later block
        // take both this one's input and its output.
        set_min_output_buffer(0, settings.lookahead);
        set_relative_rate(1, settings.lookahead);
    }

    void set_evm_db(double evm_db) override
    {
        const std::lock_guard lock(d_mutex);
        d_reducer.set_evm_db(evm_db);
    }

    void set_full_scale(double full_scale) override
    {
        const std::lock_guard lock(d_mutex);
        d_reducer.set_full_scale(full_scale);
    }

    reducer_counters counters() override
    {
        const std::lock_guard lock(d_mutex);
        return d_reducer.counters();
    }

    double gain() override
    {
        const std::lock_guard lock(d_mutex);
        return d_reducer.gain();
    }

    //! GNU Radio notes each run's buffer size as the maximum, and a maximum overrides the minimum.
    bool check_topology(int /*inputs*/, int /*outputs*/) override
    {
        if (max_output_buffer(0) == d_last_buffer) {
            set_max_output_buffer(0, -1);
        }
        return true;
    }

    bool start() override
    {
        d_last_buffer = detail()->output(0)->bufsize();
        // Unlike unlock(), a new run begins with new buffers. What the last one left here goes too.
        if (nitems_read(0) == 0) {
            const std::lock_guard lock(d_mutex);
            d_reducer.flush(d_ready);
            d_emitted = d_ready.size();
            d_outputs = d_inputs;
            d_tags.clear();
            d_burst_edges.clear();
        }
        d_last_busy = steady::now();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = has_output() || is_flush_due() ? 0 : 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (!has_output()) {
            d_ready.clear();
            d_emitted = 0;
            const std::lock_guard lock(d_mutex);
            if (available[0] > 0) {
                take(static_cast<const gr_complex*>(inputs[0]), std::min(available[0], most_taken));
            } else if (is_flush_due()) {
                d_reducer.flush(d_ready);
            } else {
                return 0;
            }
        }
        const size_t count = std::min<size_t>(room, d_ready.size() - d_emitted);
        std::copy_n(d_ready.data() + d_emitted, count, static_cast<gr_complex*>(outputs[0]));
        d_emitted += count;
        write_tags(count);
        d_last_busy = steady::now();
        return static_cast<int>(count);
    }

private:
    bool has_output() const { return d_emitted < d_ready.size(); }

    bool is_flush_due() const
    {
        const buffer_reader_sptr input = detail()->input(0);
        // In this order, as the source may write its last samples between the two questions.
        const bool has_stopped = input->done() || steady::now() - d_last_busy > longest_pause;
        return d_inputs > d_outputs && has_stopped && input->items_available() == 0;
    }

    void take(const gr_complex* in, int count)
    {
        read_tags(count);
        const uint64_t first = d_inputs;
        const uint64_t last = first + count;
        const auto process_until = [&](uint64_t place) {
            d_reducer.process(in + (d_inputs - first), place - d_inputs, d_ready);
            d_inputs = place;
        };
        while (!d_burst_edges.empty() && *d_burst_edges.begin() <= last) {
            process_until(d_burst_edges.extract(d_burst_edges.begin()).value());
            d_reducer.flush(d_ready);
        }
        process_until(last);
        consume_each(count);
        if (d_reducer.counters().not_finite > 0 && !std::exchange(d_has_warned, true)) {
            d_logger->warn("The input has samples that are NaN or infinite, which are sent as "
                           "zeros. Look for a division by zero in the blocks before this one.");
        }
    }

    void read_tags(int count)
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        // They come in the order of their offsets.
        for (tag_t& tag : tags) {
            tag.offset += d_inputs - nitems_read(0);
            if (!pmt::is_null(d_length_key)) {
                note_burst(tag);
            }
            d_tags.push_back(tag);
        }
    }

    void note_burst(const tag_t& tag)
    {
        if (pmt::eq(tag.key, d_length_key) && pmt::is_integer(tag.value) &&
            pmt::to_long(tag.value) > 0) {
            // A new burst ends the one before, whatever length that claimed.
            d_burst_edges.erase(d_burst_edges.upper_bound(tag.offset + 1), d_burst_edges.end());
            d_burst_edges.insert({tag.offset, tag.offset + pmt::to_long(tag.value)});
        } else if (pmt::eq(tag.key, d_end_key) && !pmt::is_false(tag.value)) {
            d_burst_edges.insert(tag.offset + 1);
        }
    }

    void write_tags(size_t count)
    {
        const uint64_t first = std::exchange(d_outputs, d_outputs + count);
        for (; !d_tags.empty() && d_tags.front().offset < d_outputs; d_tags.pop_front()) {
            d_tags.front().offset += nitems_written(0) - first;
            add_item_tag(0, d_tags.front());
        }
    }

    std::mutex d_mutex; // guards the next one
    stream_reducer d_reducer;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");

    std::vector<gr_complex> d_ready;
    size_t d_emitted = 0;
    //! The samples so far, through restarts. The next two are placed by this count.
    uint64_t d_inputs = 0;
    uint64_t d_outputs = 0;
    std::deque<tag_t> d_tags;
    std::set<uint64_t> d_burst_edges;
    long d_last_buffer = 0;
    steady::time_point d_last_busy;
    bool d_has_warned = false;
};

} // namespace

peak_reducer::sptr peak_reducer::make(const reducer_settings& settings,
                                      const std::string& length_tag_key)
{
    return gnuradio::make_block_sptr<peak_reducer_impl>(settings, length_tag_key);
}

} // namespace gr::slm
