// SPDX-License-Identifier: GPL-3.0-or-later
// The devices, channels and attributes of one unmodified ADALM-Pluto. As the real one, it refuses a
// value out of range and keeps the old one. It starts as another program might have left it.
#pragma once

#include "bench.h"
#include "virtual_radio/receiver.h"
#include "virtual_radio/transmitter.h"

#include <iio.h>

#include <atomic>
#include <list>
#include <map>
#include <memory>
#include <utility>

using namespace stand_in; // libiio's types must be global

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

namespace stand_in {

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

inline bool is_rate(const std::string& file)
{
    return file.find("sampling_frequency") != std::string::npos;
}

} // namespace stand_in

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
