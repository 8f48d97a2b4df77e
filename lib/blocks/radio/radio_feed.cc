// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link/burst_marks.h"
#include "blocks/radio/backlog_limit.h"
#include "common/require.h"
#include "radio/burst_converter.h"
#include "radio/queue_gauge.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/slm/radio_feed.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::slm {
namespace {

using namespace std::chrono_literals;
using seconds = std::chrono::duration<double>;

constexpr long max_burst = 1L << 26;
constexpr double max_rate = 1e9;
// Stopping drops SoapyHackRF's 15 transfers, the one it is filling and libhackrf's 4.
constexpr size_t continuous_flush = 20 * 131072;
// Under this rate the sink is a sound card, whose queue is set in time, and is shorter than this.
constexpr double least_radio_rate = 400e3;
constexpr double sound_card_flush_seconds = 0.25;
// Twice the transmit buffer of an N210, or of a B200 with 128 frames.
constexpr size_t burst_flush = 2 * 262144;
// A driver's queue is empty at first, and any pause would tear a packet until it has filled.
constexpr double head_start_seconds = 0.1;
constexpr int fill_samples = 16384;
// A driver takes samples in rushes, and zeros come faster than packets, so zeros would crowd out
// packets that are only being modulated. The feed therefore waits a little after each burst. It
// earns that time by the samples it delivers, so the driver's queue never falls further behind.
constexpr seconds max_patience = 40ms;
constexpr double patience_per_second = 0.8;

class radio_feed_impl final : public radio_feed
{
public:
    radio_feed_impl(bool continuous, const std::string& length_tag_key, bool enabled)
        : gr::block("slm_radio_feed",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_continuous(continuous),
          d_length_key(pmt::intern(length_tag_key)),
          d_enabled(enabled),
          d_converter(!continuous)
    {
        set_tag_propagation_policy(TPP_DONT);
        // With room for whole bursts, a sink does not wait for the end of one that it has begun.
        set_min_output_buffer(0, 1 << 16);
        message_port_register_out(d_sent_port);
    }

    void set_rates(double rate, double radio_rate) override
    {
        require(radio_rate <= max_rate, "radio_rate must be at most 1e9");
        const std::lock_guard lock(d_mutex);
        if (d_converter.set_rates(rate, radio_rate)) {
            d_gauge = {};
        }
    }

    void set_truncation(float step) override
    {
        const std::lock_guard lock(d_mutex);
        d_converter.set_truncation(step);
    }

    void set_enabled(bool enabled) override { d_enabled = enabled; }

    void set_predistorter(std::shared_ptr<predistorter> undo) override
    {
        const std::lock_guard lock(d_mutex);
        d_converter.set_predistorter(std::move(undo));
    }

    long underruns() const override { return d_underruns; }

    long waiting() override
    {
        if (!d_running) {
            return 0;
        }
        const auto output = detail()->output(0);
        const gr::thread::scoped_lock lock(*output->mutex());
        return output->bufsize() - 1 - output->space_available();
    }

    bool stop() override
    {
        d_running = false;
        return true;
    }

    bool start() override
    {
        d_running = true;
        d_backlog.examine_flowgraph(*this);
        const std::lock_guard lock(d_mutex);
        d_gauge = {};
        // A restart empties GNU Radio's buffers. A burst that was leaving begins again, one that is
        // whole stays, and one whose end has gone with the buffers is dropped.
        if (d_emitted == d_outgoing.size() || !d_needs_flush) {
            d_outgoing.clear();
        }
        if (!burst_is_whole()) {
            d_incoming.clear();
            d_incoming_marks = {};
        }
        const auto head_start = static_cast<size_t>(head_start_seconds * d_converter.radio_rate());
        d_head_start = d_continuous ? std::min(head_start, continuous_flush) : 0;
        d_wanted = d_emitted = 0;
        d_needs_flush = d_has_sent = !d_outgoing.empty();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool fills = d_continuous && (d_wanted == 0 || !d_enabled);
        const bool holds_output =
            d_head_start > 0 || d_emitted < d_outgoing.size() || burst_is_whole();
        required[0] = fills || holds_output || detail()->input(0)->done() ? 0 : 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_continuous) {
            room = static_cast<int>(std::min<long>(room, d_backlog.room(waiting(), radio_rate())));
        }
        if (room == 0) {
            std::this_thread::sleep_for(2ms);
            return 0;
        }
        const int count = feed(static_cast<const gr_complex*>(inputs[0]), available[0],
                               static_cast<gr_complex*>(outputs[0]), room);
        if (d_continuous && count > 0) {
            watch_the_queue(count);
        }
        return count;
    }

private:
    int feed(const gr_complex* in, int available, gr_complex* out, int room)
    {
        const bool ended = input_has_ended();
        const bool enabled = d_enabled;
        const int used = gather(in, available);
        consume_each(used);

        if (d_head_start > 0) {
            const size_t count = std::min<size_t>(room, d_head_start);
            std::fill_n(out, count, gr_complex());
            d_head_start -= count;
            return static_cast<int>(count);
        }
        if (d_emitted == d_outgoing.size() && enabled) {
            if (burst_is_whole() || (ended && !d_incoming.empty())) {
                begin_burst();
            } else if (ended && std::exchange(d_needs_flush, false)) {
                d_outgoing.assign(flush_length(), 0);
                d_outgoing_marks = {};
                d_emitted = 0;
            } else if (ended) {
                return WORK_DONE;
            }
        }
        if (d_emitted == d_outgoing.size()) {
            return enabled && d_wanted > 0 ? 0 : idle(out, room, used > 0);
        }
        if (d_emitted == 0 && !enabled) {
            return idle(out, room, used > 0);
        }
        if (d_emitted == 0 && !d_continuous) {
            const auto tag = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
                add_item_tag(0, nitems_written(0), key, value);
            };
            tag(d_length_key, pmt::from_long(d_outgoing.size()));
            d_outgoing_marks.write(tag);
        }
        const size_t count = std::min<size_t>(room, d_outgoing.size() - d_emitted);
        std::copy_n(&d_outgoing[d_emitted], count, out);
        d_emitted += count;
        return static_cast<int>(count);
    }

    double radio_rate()
    {
        const std::lock_guard lock(d_mutex);
        return d_converter.radio_rate();
    }

    size_t flush_length()
    {
        if (d_continuous && radio_rate() < least_radio_rate) {
            return static_cast<size_t>(std::ceil(sound_card_flush_seconds * radio_rate()));
        }
        return d_continuous ? continuous_flush : burst_flush;
    }

    void watch_the_queue(int count)
    {
        const seconds now = std::chrono::steady_clock::now().time_since_epoch();
        const std::lock_guard lock(d_mutex);
        const bool is_dry = d_gauge.add(now.count(), count / d_converter.radio_rate());
        if (is_dry && d_has_sent && ++d_underruns == 1) {
            d_logger->warn("the radio ran out of samples, which tears packets; lower the rate, or "
                           "close other programs (further underruns are only counted)");
        }
    }

    bool burst_is_whole() const { return d_wanted == 0 && !d_incoming.empty(); }

    bool input_has_ended()
    {
        const auto input = detail()->input(0);
        const gr::thread::scoped_lock lock(*input->mutex());
        return input->done() && input->items_available() == 0;
    }

    //! Takes input up to the end of the next burst, and returns how much.
    int gather(const gr_complex* in, int available)
    {
        if (burst_is_whole() || available == 0) {
            return 0;
        }
        get_tags_in_window(d_tags, 0, 0, available, d_length_key);
        size_t count = available;
        for (const tag_t& tag : d_tags) {
            const size_t position = tag.offset - nitems_read(0);
            if (position > 0) {
                count = std::min(count, position);
            } else if (!d_incoming.empty()) {
                d_wanted = 0; // the burst was shorter than its tag said
                return 0;
            } else {
                d_wanted = burst_length(tag.value);
            }
        }
        if (d_wanted == 0) {
            if (!std::exchange(d_warned, true)) {
                d_logger->warn("dropping samples outside bursts; each burst needs a '{}' tag that "
                               "gives its length, at most {} samples at either rate",
                               pmt::symbol_to_string(d_length_key), max_burst);
            }
            return static_cast<int>(count);
        }
        count = std::min(count, d_wanted);
        d_incoming.insert(d_incoming.end(), in, in + count);
        d_wanted -= count;
        read_marks(count);
        return static_cast<int>(count);
    }

    void read_marks(size_t count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        bool is_valid = true;
        for (const tag_t& tag : d_tags) {
            is_valid &= d_incoming_marks.read(tag.key, tag.value);
        }
        if (!is_valid && !std::exchange(d_warned_of_marks, true)) {
            d_logger->warn("a tag is ignored: {}", burst_marks::rule);
        } else if (d_continuous && !d_incoming_marks.empty() &&
                   !std::exchange(d_warned_of_marks, true)) {
            d_logger->warn(
                "tx_time and tx_freq are ignored, as only a USRP follows them; each burst "
                "is sent at once, on the radio's own frequency");
        }
    }

    size_t burst_length(const pmt::pmt_t& value)
    {
        const std::lock_guard lock(d_mutex);
        const long length = pmt::is_integer(value) ? pmt::to_long(value) : 0;
        return length > 0 &&
                       length * std::max(1.0, d_converter.radio_rate() / d_converter.rate()) <=
                           max_burst
                   ? length
                   : 0;
    }

    void begin_burst()
    {
        const std::lock_guard lock(d_mutex);
        d_converter.convert(d_incoming, d_outgoing);
        d_outgoing_marks = std::exchange(d_incoming_marks, {});
        if (auto& time = d_outgoing_marks.time) {
            // The burst itself is to start at that time, and not the zeros before it.
            time = time->after(-static_cast<double>(d_converter.lead()) / d_converter.radio_rate());
        }
        d_incoming.clear();
        d_wanted = 0;
        d_needs_flush = d_has_sent = true;
        const seconds earned(patience_per_second * d_outgoing.size() / d_converter.radio_rate());
        d_patience = std::min(max_patience, std::max(d_patience, seconds(0)) + earned);
        d_emitted = 0;
        message_port_pub(d_sent_port, pmt::from_long(d_outgoing.size()));
    }

    int idle(gr_complex* out, int room, bool took_input)
    {
        if (!d_continuous) {
            std::this_thread::sleep_for(d_enabled || took_input ? 0ms : 20ms);
            return 0;
        }
        if (d_patience > 0s) {
            const auto before = std::chrono::steady_clock::now();
            std::this_thread::sleep_for(500us);
            d_patience -= std::chrono::steady_clock::now() - before;
            return 0;
        }
        const int count = std::min(room, fill_samples);
        std::fill_n(out, count, gr_complex());
        return count;
    }

    const bool d_continuous;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_sent_port = pmt::intern("sent");
    std::atomic<bool> d_enabled;
    std::atomic<bool> d_running = false;
    std::atomic<long> d_underruns = 0;

    std::mutex d_mutex; // guards the next two
    queue_gauge d_gauge;
    burst_converter d_converter;

    std::vector<tag_t> d_tags;
    std::vector<gr_complex> d_incoming;
    size_t d_wanted = 0; // samples that the incoming burst still lacks
    std::vector<gr_complex> d_outgoing;
    size_t d_emitted = 0;
    size_t d_head_start = 0; // zeros that are still to precede the first burst
    burst_marks d_incoming_marks;
    burst_marks d_outgoing_marks;
    bool d_warned_of_marks = false;
    backlog_limit d_backlog;
    seconds d_patience{};
    bool d_needs_flush = false;
    bool d_has_sent = false;
    bool d_warned = false;
};

} // namespace

radio_feed::sptr radio_feed::make(bool continuous,
                                  double rate,
                                  double radio_rate,
                                  const std::string& length_tag_key,
                                  bool enabled)
{
    require(!length_tag_key.empty(), "length_tag_key must not be empty");
    auto feed = gnuradio::make_block_sptr<radio_feed_impl>(continuous, length_tag_key, enabled);
    feed->set_rates(rate, radio_rate);
    return feed;
}

} // namespace gr::slm
