// SPDX-License-Identifier: GPL-3.0-or-later
// libiio's C interface to one Pluto on USB, over the virtual air. As the real one, it takes one
// connection at a time, and fails every call once it is unplugged.
#include "pluto.h"

#include <algorithm>
#include <cstring>

using namespace std::chrono_literals;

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
