// SPDX-License-Identifier: GPL-3.0-or-later
// libhackrf's C interface over the virtual air. As in the real one, a thread calls back once for
// each transfer at the sample rate, whether the driver is ready or not, and falls silent when the
// radio is unplugged.
#include "bench.h"
#include "virtual_radio/receiver.h"
#include "virtual_radio/transmitter.h"

#include <libhackrf/hackrf.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <memory>

using namespace stand_in;
using namespace std::chrono_literals;

namespace {

constexpr std::array<uint32_t, 16> filter_khz{1750,  2500,  3500,  5000,  5500,  6000,
                                              7000,  8000,  9000,  10000, 12000, 14000,
                                              15000, 20000, 24000, 28000};
constexpr size_t transfers_in_flight = 4;

options hackrf_on_the_bench()
{
    options chosen = bench("hackrf");
    // The queue is the real driver's now; only the transfers in flight are left to imitate.
    chosen.radio.tx_queue = (transfers_in_flight - 1) * transfer_samples;
    return chosen;
}

} // namespace

struct hackrf_device {
    ~hackrf_device() { stop(); }

    int set(const std::string& name, double& setting, double value)
    {
        tell(chosen, name, setting = value);
        if (sender) {
            sender->tune(tuned(true));
        }
        if (listener) {
            listener->tune(tuned(false));
        }
        return HACKRF_SUCCESS;
    }

    int start(bool transmit, hackrf_sample_block_cb_fn callback, void* context)
    {
        if (transmit) {
            sender = std::make_unique<transmitter>(chosen, claim, tuned(true));
        } else {
            listener = std::make_unique<receiver>(chosen, tuned(false));
            listener->set_active(true);
        }
        streaming = true;
        tell(chosen, transmit ? "transmitting" : "receiving", 1);
        thread = std::thread([=] { stream(callback, context); });
        return HACKRF_SUCCESS;
    }

    int stop()
    {
        streaming = false;
        if (thread.joinable()) {
            thread.join();
            tell(chosen, sender ? "transmitting" : "receiving", 0);
            tell(chosen, "amplifier", amplifier = 0);
        }
        sender.reset();
        listener.reset();
        return HACKRF_SUCCESS;
    }

    const options chosen = hackrf_on_the_bench();
    air claim{chosen.air};
    double rate = 10e6, frequency = 0, bandwidth = 7e6;
    double lna = 0, rx_vga = 0, tx_vga = 0, amplifier = 0;
    std::atomic<bool> streaming = false;

private:
    tuning tuned(bool transmit) const
    {
        const double gain_db = amplifier + (transmit ? tx_vga : lna + rx_vga);
        return with_crystal(chosen, {rate, frequency, frequency, bandwidth, gain_db});
    }

    void stream(hackrf_sample_block_cb_fn callback, void* context)
    {
        std::vector<int8_t> codes(2 * transfer_samples);
        std::vector<sample> samples(transfer_samples);
        auto* parts = reinterpret_cast<float*>(samples.data());
        hackrf_transfer transfer{this,
                                 reinterpret_cast<uint8_t*>(codes.data()),
                                 2 * transfer_samples,
                                 2 * transfer_samples,
                                 context,
                                 context};
        const auto unplugged = clock::now() + duration(chosen.unplug_seconds);
        while (streaming && clock::now() < unplugged) {
            if (sender) {
                callback(&transfer);
                // Half a step outward, so that the transmitter's truncation gives the code back.
                std::transform(codes.begin(), codes.end(), parts,
                               [](float code) { return (code + std::copysign(0.5F, code)) / 127; });
                while (streaming &&
                       sender->write(samples.data(), samples.size(), false, 50ms) < 0) {
                }
            } else if (listener->read(samples.data(), samples.size(), 50ms) > 0) {
                std::transform(parts, parts + codes.size(), codes.begin(), [](float part) {
                    return static_cast<int8_t>(part * 127 + std::copysign(0.5F, part));
                });
                callback(&transfer);
            }
        }
        streaming = false;
    }

    std::unique_ptr<transmitter> sender;
    std::unique_ptr<receiver> listener;
    std::thread thread;
};

// clang-format off
int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }
const char* hackrf_error_name(hackrf_error) { return "an error of the stand-in"; }
const char* hackrf_board_id_name(hackrf_board_id) { return "HackRF One"; }
void hackrf_device_list_free(hackrf_device_list_t* list) { delete list; }
int hackrf_set_antenna_enable(hackrf_device*, uint8_t) { return HACKRF_SUCCESS; }
int hackrf_stop_rx(hackrf_device* radio) { return radio->stop(); }
int hackrf_stop_tx(hackrf_device* radio) { return radio->stop(); }
// clang-format on

hackrf_device_list_t* hackrf_device_list()
{
    auto* list = new hackrf_device_list_t{};
    list->devicecount = 1;
    return list;
}

int hackrf_open_by_serial(const char*, hackrf_device** opened)
{
    auto radio = std::make_unique<hackrf_device>();
    if (!radio->claim.claim_serial(radio->chosen.serial)) {
        return HACKRF_ERROR_LIBUSB;
    }
    *opened = radio.release();
    return HACKRF_SUCCESS;
}

int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** opened)
{
    return hackrf_open_by_serial("", opened);
}

int hackrf_close(hackrf_device* radio)
{
    delete radio;
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device*, uint8_t* value)
{
    *value = 2;
    return HACKRF_SUCCESS;
}

int hackrf_version_string_read(hackrf_device*, char* version, uint8_t length)
{
    std::snprintf(version, length, "stand-in");
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* numbers)
{
    *numbers = {{1, 2}, {0, 0, 0, 1}};
    return HACKRF_SUCCESS;
}

int hackrf_si5351c_read(hackrf_device*, uint16_t, uint16_t* value)
{
    *value = 0x51; // the internal clock
    return HACKRF_SUCCESS;
}

uint32_t hackrf_compute_baseband_filter_bw(uint32_t hertz)
{
    return 1000 * *(std::upper_bound(filter_khz.begin() + 1, filter_khz.end(), hertz / 1000) - 1);
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hertz)
{
    return hackrf_compute_baseband_filter_bw(std::max(hertz, 1U) - 1);
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device* radio, uint32_t hertz)
{
    return radio->set("bandwidth", radio->bandwidth, hertz);
}

int hackrf_set_sample_rate(hackrf_device* radio, double rate)
{
    radio->set("rate", radio->rate, rate);
    const uint32_t filter = hackrf_compute_baseband_filter_bw(static_cast<uint32_t>(0.75 * rate));
    return hackrf_set_baseband_filter_bandwidth(radio, filter);
}

int hackrf_set_freq(hackrf_device* radio, uint64_t hertz)
{
    return radio->set("frequency", radio->frequency, hertz);
}

int hackrf_set_amp_enable(hackrf_device* radio, uint8_t on)
{
    return radio->set("amplifier", radio->amplifier, 14 * on);
}

int hackrf_set_lna_gain(hackrf_device* radio, uint32_t gain)
{
    return radio->set("lna", radio->lna, gain - gain % 8);
}

int hackrf_set_vga_gain(hackrf_device* radio, uint32_t gain)
{
    return radio->set("rx_vga", radio->rx_vga, gain - gain % 2);
}

int hackrf_set_txvga_gain(hackrf_device* radio, uint32_t gain)
{
    return radio->set("tx_vga", radio->tx_vga, gain);
}

int hackrf_start_rx(hackrf_device* radio, hackrf_sample_block_cb_fn callback, void* context)
{
    return radio->start(false, callback, context);
}

int hackrf_start_tx(hackrf_device* radio, hackrf_sample_block_cb_fn callback, void* context)
{
    return radio->start(true, callback, context);
}

int hackrf_is_streaming(hackrf_device* radio)
{
    return radio->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}
