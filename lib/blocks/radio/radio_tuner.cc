// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link/stream_clock.h"
#include "radio/dc_remover.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/slm/radio_tuner.h>
#include <gnuradio/slm/rate_converter.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <mutex>
#include <utility>

namespace gr::slm {
namespace {

// SoapyHackRF loses and replays transfers, unflagged, if its block has to wait for room. At 8 MS/s
// this is 2^21 samples, as many as the driver holds.
constexpr double slack_seconds = 0.262144;
constexpr double most_slack = 1 << 23;
constexpr int most_converted = 1 << 14;

//! Without its sign, a float orders as its bits do, and a loop over integers vectorises.
float largest_part(const gr_complex* samples, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    int32_t largest = 0;
    for (size_t n = 0; n < 2 * count; ++n) {
        int32_t bits = 0;
        std::memcpy(&bits, &parts[n], sizeof(bits));
        largest = std::max(largest, bits & INT32_MAX);
    }
    float value = 0;
    std::memcpy(&value, &largest, sizeof(value));
    return value;
}

class radio_tuner_impl final : public radio_tuner
{
public:
    explicit radio_tuner_impl(double radio_rate)
        : gr::block("slm_radio_tuner",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex)))
    {
        set_tag_propagation_policy(TPP_DONT);
        // The only way to size the buffer before a block: it gets twice the stated decimation.
        const double slack = std::fmin(std::fmax(slack_seconds * radio_rate, 2), most_slack);
        set_relative_rate(1, static_cast<uint64_t>(slack / 2));
    }

    void retune(double radio_rate, double rate, double offset) override
    {
        const std::lock_guard lock(d_mutex);
        const std::array settings{radio_rate, rate, offset};
        if (!d_converter || settings != d_settings) {
            d_converter = std::make_unique<rate_converter>(radio_rate, rate, offset);
            d_settings = settings;
            d_is_retuned = true;
        }
    }

    double peak_db() override
    {
        const std::lock_guard lock(d_mutex);
        return 20 * std::log10(std::exchange(d_peak, 0.0F));
    }

    void set_remove_dc(bool remove_dc) override { d_removes_dc = remove_dc; }

    long interruptions() const override { return d_interruptions; }

    bool start() override
    {
        d_clock.clear();
        d_stamps.clear();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_emitted < d_converted.size() ? 0 : 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_emitted == d_converted.size()) {
            const int taken = std::min(available[0], most_converted);
            convert(static_cast<const gr_complex*>(inputs[0]), taken);
            consume_each(taken);
        }
        const size_t count = std::min<size_t>(room, d_converted.size() - d_emitted);
        std::copy_n(d_converted.data() + d_emitted, count, static_cast<gr_complex*>(outputs[0]));
        d_emitted += count;
        write_stamps(count);
        return static_cast<int>(count);
    }

private:
    void convert(const gr_complex* in, int count)
    {
        get_tags_in_window(d_tags, 0, 0, count, d_clock.rate_key);
        d_interruptions += std::count_if(d_tags.begin(), d_tags.end(),
                                         [](const tag_t& tag) { return tag.offset > 0; });
        d_converted.clear();
        d_emitted = 0;
        const std::lock_guard lock(d_mutex);
        read_stamps(count);
        d_peak = std::fmax(d_peak, largest_part(in, count));
        d_converter->process(d_removes_dc ? d_dc.remove(in, count) : in, count, d_converted);
    }

    void read_stamps(int count)
    {
        d_clock.set_rate(d_settings[0]);
        if (std::exchange(d_is_retuned, false)) {
            d_first_input = d_inputs;
            d_first_output = d_outputs;
            d_stamps.clear();
            convert_stamp(d_inputs);
        }
        get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t& tag : d_tags) {
            const int64_t place = d_inputs + static_cast<int64_t>(tag.offset - nitems_read(0));
            if (d_clock.read(tag, place)) {
                convert_stamp(place);
            }
        }
        d_inputs += count;
    }

    //! Moves the stamp of an input to the next output. The converter adds no delay.
    void convert_stamp(int64_t input)
    {
        const auto [radio_rate, rate, offset] = d_settings;
        stream_clock::stamp stamp = d_clock.at(input);
        const double exact = static_cast<double>(input - d_first_input) * rate / radio_rate;
        stamp.place = d_first_output + static_cast<int64_t>(std::ceil(exact));
        stamp.rate = rate;
        if (stamp.time) {
            stamp.time = stamp.time->after((std::ceil(exact) - exact) / rate);
        }
        if (stamp.frequency) {
            *stamp.frequency += offset;
        }
        if (!d_stamps.empty() && d_stamps.back().place == stamp.place) {
            d_stamps.pop_back();
        }
        d_stamps.push_back(stamp);
    }

    void write_stamps(size_t count)
    {
        const int64_t first = std::exchange(d_outputs, d_outputs + static_cast<int64_t>(count));
        for (; !d_stamps.empty() && d_stamps.front().place < d_outputs; d_stamps.pop_front()) {
            const stream_clock::stamp& stamp = d_stamps.front();
            const uint64_t offset = nitems_written(0) + std::max<int64_t>(stamp.place - first, 0);
            if (stamp.time) {
                add_item_tag(0, offset, d_clock.time_key, stamp.time->to_pmt());
                add_item_tag(0, offset, d_clock.rate_key, pmt::from_double(stamp.rate.value_or(0)));
            }
            if (stamp.frequency) {
                add_item_tag(0, offset, d_clock.frequency_key, pmt::from_double(*stamp.frequency));
            }
        }
    }

    std::mutex d_mutex; // guards the next four
    bool d_is_retuned = false;
    std::array<double, 3> d_settings{};
    std::unique_ptr<rate_converter> d_converter;
    float d_peak = 0;
    std::atomic<long> d_interruptions = 0;
    std::atomic<bool> d_removes_dc = false;
    dc_remover d_dc;
    std::vector<tag_t> d_tags;
    std::vector<gr_complex> d_converted;
    size_t d_emitted = 0;

    stream_clock d_clock;
    //! Those that wait for their output.
    std::deque<stream_clock::stamp> d_stamps;
    //! The samples so far, through restarts, and when the converter was made.
    int64_t d_inputs = 0;
    int64_t d_outputs = 0;
    int64_t d_first_input = 0;
    int64_t d_first_output = 0;
};

} // namespace

radio_tuner::sptr radio_tuner::make(double radio_rate, double rate, double offset)
{
    auto tuner = gnuradio::make_block_sptr<radio_tuner_impl>(radio_rate);
    tuner->retune(radio_rate, rate, offset);
    return tuner;
}

} // namespace gr::slm
