// SPDX-License-Identifier: GPL-3.0-or-later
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
        }
    }

    double peak_db() override
    {
        const std::lock_guard lock(d_mutex);
        return 20 * std::log10(std::exchange(d_peak, 0.0F));
    }

    void set_remove_dc(bool remove_dc) override { d_removes_dc = remove_dc; }

    long interruptions() const override { return d_interruptions; }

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
        return static_cast<int>(count);
    }

private:
    void convert(const gr_complex* in, int count)
    {
        get_tags_in_window(d_tags, 0, 0, count, d_rate_key);
        d_interruptions += std::count_if(d_tags.begin(), d_tags.end(),
                                         [](const tag_t& tag) { return tag.offset > 0; });
        d_converted.clear();
        d_emitted = 0;
        const std::lock_guard lock(d_mutex);
        d_peak = std::fmax(d_peak, largest_part(in, count));
        d_converter->process(d_removes_dc ? d_dc.remove(in, count) : in, count, d_converted);
    }

    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    std::mutex d_mutex; // guards the next three
    std::array<double, 3> d_settings{};
    std::unique_ptr<rate_converter> d_converter;
    float d_peak = 0;
    std::atomic<long> d_interruptions = 0;
    std::atomic<bool> d_removes_dc = false;
    dc_remover d_dc;
    std::vector<tag_t> d_tags;
    std::vector<gr_complex> d_converted;
    size_t d_emitted = 0;
};

} // namespace

radio_tuner::sptr radio_tuner::make(double radio_rate, double rate, double offset)
{
    auto tuner = gnuradio::make_block_sptr<radio_tuner_impl>(radio_rate);
    tuner->retune(radio_rate, rate, offset);
    return tuner;
}

} // namespace gr::slm
