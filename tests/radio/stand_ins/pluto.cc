// SPDX-License-Identifier: GPL-3.0-or-later
// libiio's C interface to one unmodified ADALM-Pluto on USB, over the virtual air. As the real one,
// it refuses a value out of range and keeps the old one, takes one connection at a time, and fails
// every call once it is unplugged. It starts as another program might have left it.
#include "bench.h"
#include "virtual_radio/receiver.h"
#include "virtual_radio/transmitter.h"

#include <iio.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <list>
#include <map>
#include <memory>
#include <utility>

using namespace stand_in;
using namespace std::chrono_literals;

struct iio_channel {
    iio_device* device;
    std::string id;
    bool is_output;
    //! The names of the attributes' files, which channels may share.
    std::map<std::string, std::string> files;
    bool is_enabled = false;
};

struct iio_device {
    iio_context* radio;
    std::string name;
    std::vector<iio_channel> channels;
    bool has_buffer = false;
};

struct iio_buffer {
    iio_device* device;
    std::vector<int16_t> codes;
    std::vector<sample> samples;
    std::unique_ptr<transmitter> sender;
    std::unique_ptr<receiver> listener;
    std::atomic<bool> is_cancelled = false;
};

namespace {

constexpr const char* address = "usb:1.4.5";
constexpr const char* transceiver = "ad9361-phy";
constexpr const char* adc = "cf-ad9361-lpc";
constexpr const char* dac = "cf-ad9361-dds-core-lpc";
constexpr const char* rx_frequency = "out_altvoltage0_RX_LO_frequency";
constexpr const char* tx_frequency = "out_altvoltage1_TX_LO_frequency";
constexpr const char* tx_is_off = "out_altvoltage1_TX_LO_powerdown";
constexpr const char* rx_gain = "in_voltage0_hardwaregain";
constexpr const char* tx_gain = "out_voltage0_hardwaregain";
constexpr const char* gain_mode = "in_voltage0_gain_control_mode";
constexpr const char* has_filter = "in_out_voltage_filter_fir_en";
constexpr double least_rate = 25e6 / 12;
constexpr double fpga_factor = 8;

bool is_rate(const std::string& file)
{
    return file.find("sampling_frequency") != std::string::npos;
}

} // namespace

struct iio_context {
    iio_context()
    {
        auto& phy = devices.emplace_back(iio_device{this, transceiver, {}});
        phy.channels = {
            {&phy, "altvoltage0", true, {{"frequency", rx_frequency}}},
            {&phy, "altvoltage1", true, {{"frequency", tx_frequency}, {"powerdown", tx_is_off}}},
            {&phy, "out", false, {{"voltage_filter_fir_en", has_filter}}}};
        for (const std::string side : {"in", "out"}) {
            const bool is_output = side == "out";
            const std::pair rate_file{"sampling_frequency", side + "_voltage_sampling_frequency"};
            phy.channels.push_back({&phy,
                                    "voltage0",
                                    is_output,
                                    {rate_file,
                                     {"hardwaregain", side + "_voltage0_hardwaregain"},
                                     {"rf_bandwidth", side + "_voltage_rf_bandwidth"}}});
            if (!is_output) {
                auto& files = phy.channels.back().files;
                files["gain_control_mode"] = gain_mode;
                for (const std::string part : {"quadrature", "rf_dc_offset", "bb_dc_offset"}) {
                    files[part + "_tracking_en"] = "in_voltage_" + part + "_tracking_en";
                }
            }
            auto& core = devices.emplace_back(iio_device{this, is_output ? dac : adc, {}});
            core.channels = {{&core, "voltage0", is_output, {rate_file}},
                             {&core, "voltage1", is_output, {rate_file}}};
        }
    }

    bool is_gone() const { return clock::now() >= unplugged.load(); }

    double read(const iio_device& device, const std::string& file)
    {
        const std::lock_guard lock(mutex);
        return is_rate(file) ? std::floor(rate / factors.at(device.name)) : values[file];
    }

    //! False if the value is refused.
    bool write(const iio_device& device, const std::string& file, const std::string& text)
    {
        const std::lock_guard lock(mutex);
        const double value = file == gain_mode ? text == "manual" : std::stod(text);
        if (is_rate(file) && device.name != transceiver) {
            const bool divides = value == std::floor(rate / fpga_factor);
            if (!divides && value != rate) {
                return false;
            }
            factors.at(device.name) = divides ? fpga_factor : 1;
        } else if (!takes(file, value)) {
            return false;
        } else if (is_rate(file)) {
            rate = value - 1; // its synthesiser often falls one short
        } else {
            values[file] = file == rx_gain ? std::floor(value) : value;
        }
        tell(chosen, file, value);
        for (iio_buffer* buffer : buffers) {
            buffer->sender ? buffer->sender->tune(tuned(true))
                           : buffer->listener->tune(tuned(false));
        }
        return true;
    }

    tuning tuned(bool transmit)
    {
        const double frequency = values[transmit ? tx_frequency : rx_frequency];
        const double width =
            values[transmit ? "out_voltage_rf_bandwidth" : "in_voltage_rf_bandwidth"];
        const double tx_gain_db = values[tx_is_off] != 0 ? -100 : 89 + values[tx_gain];
        return with_crystal(chosen, {rate / factors.at(transmit ? dac : adc), frequency, frequency,
                                     width, transmit ? tx_gain_db : values[rx_gain]});
    }

    const options chosen = bench("pluto");
    air claim{chosen.air};
    std::list<iio_device> devices;
    std::list<iio_buffer*> buffers;
    std::atomic<clock::time_point> unplugged{clock::time_point::max()};
    std::mutex mutex;

private:
    bool takes(const std::string& file, double value)
    {
        const auto within = [&](double least, double most) {
            return least <= value && value <= most;
        };
        if (file == rx_frequency || file == tx_frequency) {
            return within(325e6, 3.8e9);
        }
        if (file == rx_gain) {
            return values[gain_mode] != 0 && within(-3, values[rx_frequency] > 1.3e9 ? 71 : 73);
        }
        if (file == tx_gain) {
            // A test can lower the top, to see a transmitter's gain refused.
            const char* most = std::getenv("STAND_IN_MOST_TX_GAIN");
            return within(-89.75, most != nullptr ? std::stod(most) - 89 : 0);
        }
        if (is_rate(file)) {
            return within(values[has_filter] != 0 ? least_rate / 4 : least_rate, 61.44e6);
        }
        return file != has_filter || rate >= least_rate;
    }

    double rate = 1e6;
    std::map<std::string, double> factors{{transceiver, 1}, {adc, fpga_factor}, {dac, 1}};
    std::map<std::string, double> values{{rx_frequency, 2.4e9},
                                         {tx_frequency, 2.45e9},
                                         {rx_gain, 71},
                                         {tx_gain, -10},
                                         {tx_is_off, 1},
                                         {has_filter, 1},
                                         {"in_voltage_rf_bandwidth", 200e3},
                                         {"out_voltage_rf_bandwidth", 200e3}};
};

// clang-format off
iio_scan_context* iio_create_scan_context(const char*, unsigned) { static char token; return reinterpret_cast<iio_scan_context*>(&token); }
void iio_scan_context_destroy(iio_scan_context*) {}
void iio_context_info_list_free(iio_context_info**) {}
const char* iio_context_info_get_uri(const iio_context_info*) { return address; }
iio_context* iio_create_default_context() { return nullptr; }
iio_context* iio_create_network_context(const char*) { return nullptr; }
void iio_context_destroy(iio_context* radio) { delete radio; }
unsigned iio_device_get_channels_count(const iio_device* device) { return device->channels.size(); }
void iio_channel_enable(iio_channel* channel) { channel->is_enabled = true; }
void iio_channel_disable(iio_channel* channel) { channel->is_enabled = false; }
bool iio_channel_is_enabled(const iio_channel* channel) { return channel->is_enabled; }
void iio_channel_convert(const iio_channel*, void* to, const void* from) { std::memcpy(to, from, 2); }
void iio_channel_convert_inverse(const iio_channel*, void* to, const void* from) { std::memcpy(to, from, 2); }
void* iio_buffer_start(const iio_buffer* buffer) { return const_cast<int16_t*>(buffer->codes.data()); }
ptrdiff_t iio_buffer_step(const iio_buffer*) { return 2 * sizeof(int16_t); }
void iio_buffer_cancel(iio_buffer* buffer) { buffer->is_cancelled = true; }
int iio_device_reg_write(iio_device*, uint32_t, uint32_t) { return 0; }
// clang-format on

ssize_t iio_scan_context_get_info_list(iio_scan_context*, iio_context_info*** found)
{
    static iio_context_info* only = nullptr;
    *found = &only;
    return 1;
}

iio_context* iio_create_context_from_uri(const char* uri)
{
    auto radio = std::make_unique<iio_context>();
    const bool opens =
        std::string(uri) == address && radio->claim.claim_serial(radio->chosen.serial);
    return opens ? radio.release() : nullptr;
}

iio_device* iio_context_find_device(const iio_context* radio, const char* name)
{
    for (const iio_device& device : radio->devices) {
        if (device.name == name) {
            return const_cast<iio_device*>(&device);
        }
    }
    return nullptr;
}

iio_channel* iio_device_get_channel(const iio_device* device, unsigned index)
{
    return const_cast<iio_channel*>(&device->channels.at(index));
}

iio_channel* iio_device_find_channel(const iio_device* device, const char* id, bool is_output)
{
    for (const iio_channel& channel : device->channels) {
        if (channel.id == id && channel.is_output == is_output) {
            return const_cast<iio_channel*>(&channel);
        }
    }
    return nullptr;
}

int iio_device_identify_filename(const iio_device* device,
                                 const char* wanted,
                                 iio_channel** found,
                                 const char** attribute)
{
    for (const iio_channel& channel : device->channels) {
        for (const auto& [name, file] : channel.files) {
            if (file == wanted) {
                *found = const_cast<iio_channel*>(&channel);
                *attribute = name.c_str();
                return 0;
            }
        }
    }
    return -EINVAL;
}

ssize_t iio_channel_attr_write(const iio_channel* channel, const char* name, const char* text)
{
    iio_context& radio = *channel->device->radio;
    if (radio.is_gone() || channel->files.count(name) == 0) {
        return radio.is_gone() ? -ENODEV : -ENOENT;
    }
    const bool took = radio.write(*channel->device, channel->files.at(name), text);
    return took ? static_cast<ssize_t>(std::strlen(text) + 1) : -EINVAL;
}

int iio_channel_attr_read_double(const iio_channel* channel, const char* name, double* value)
{
    iio_context& radio = *channel->device->radio;
    if (radio.is_gone() || channel->files.count(name) == 0) {
        return radio.is_gone() ? -ENODEV : -ENOENT;
    }
    *value = radio.read(*channel->device, channel->files.at(name));
    return 0;
}

//! The status register always shows an underflow and an overflow, as gr-iio would print them.
int iio_device_reg_read(iio_device* device, uint32_t, uint32_t* value)
{
    *value = 0x5;
    return device->radio->is_gone() ? -ENODEV : 0;
}

const iio_data_format* iio_channel_get_data_format(const iio_channel*)
{
    static const iio_data_format format{16, 16, 0, true, true, false, false, 1, 1};
    return &format;
}

iio_buffer* iio_device_create_buffer(const iio_device* given, size_t count, bool)
{
    auto* device = const_cast<iio_device*>(given);
    iio_context& radio = *device->radio;
    const std::lock_guard lock(radio.mutex);
    const bool has_both = device->channels[0].is_enabled && device->channels[1].is_enabled;
    if (device->name == transceiver || !has_both || std::exchange(device->has_buffer, true)) {
        errno = EBUSY;
        return nullptr;
    }
    auto* buffer =
        new iio_buffer{device, std::vector<int16_t>(2 * count), std::vector<sample>(count), {}, {}};
    options chosen = radio.chosen;
    chosen.radio.transfer = count;
    chosen.radio.tx_queue = chosen.radio.rx_queue = 4 * count;
    if (device->name == dac) {
        buffer->sender = std::make_unique<transmitter>(chosen, radio.claim, radio.tuned(true));
    } else {
        buffer->listener = std::make_unique<receiver>(chosen, radio.tuned(false));
        buffer->listener->set_active(true);
    }
    radio.buffers.push_back(buffer);
    radio.unplugged =
        std::min(radio.unplugged.load(), clock::now() + duration(chosen.unplug_seconds));
    tell(chosen, buffer->sender ? "transmitting" : "receiving", 1);
    return buffer;
}

void iio_buffer_destroy(iio_buffer* buffer)
{
    iio_context& radio = *buffer->device->radio;
    const std::lock_guard lock(radio.mutex);
    tell(radio.chosen, buffer->sender ? "transmitting" : "receiving", 0);
    buffer->device->has_buffer = false;
    radio.buffers.remove(buffer);
    delete buffer;
}

void* iio_buffer_first(const iio_buffer* buffer, const iio_channel* channel)
{
    return static_cast<int16_t*>(iio_buffer_start(buffer)) + (channel->id == "voltage1");
}

void* iio_buffer_end(const iio_buffer* buffer)
{
    return static_cast<int16_t*>(iio_buffer_start(buffer)) + buffer->codes.size();
}

ssize_t iio_buffer_push(iio_buffer* buffer)
{
    // The upper 12 bits, and half a step outward, so that the transmitter's truncation keeps them.
    std::transform(buffer->codes.begin(), buffer->codes.end(),
                   reinterpret_cast<float*>(buffer->samples.data()),
                   [](int16_t code) { return ((code >> 4) + std::copysign(0.5F, code)) / 2047; });
    while (!buffer->device->radio->is_gone()) {
        if (buffer->sender->write(buffer->samples.data(), buffer->samples.size(), false, 50ms) >
            0) {
            return static_cast<ssize_t>(buffer->codes.size() * sizeof(int16_t));
        }
    }
    return -ENODEV;
}

ssize_t iio_buffer_refill(iio_buffer* buffer)
{
    while (!buffer->is_cancelled && !buffer->device->radio->is_gone()) {
        if (buffer->listener->read(buffer->samples.data(), buffer->samples.size(), 50ms) > 0) {
            const auto* parts = reinterpret_cast<const float*>(buffer->samples.data());
            std::transform(parts, parts + buffer->codes.size(), buffer->codes.begin(),
                           [](float part) {
                               return static_cast<int16_t>(part * 2047 + std::copysign(0.5F, part));
                           });
            return static_cast<ssize_t>(buffer->codes.size() * sizeof(int16_t));
        }
    }
    return buffer->is_cancelled ? -EBADF : -ENODEV;
}
