// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/options.h"

#include "virtual_radio/checked_number.h"

#include <unistd.h>

#include <filesystem>
#include <iterator>
#include <map>
#include <set>
#include <sstream>
#include <stdexcept>

namespace gr::slm::virtual_radio {
namespace {

// SoapyHackRF and SoapyRTLSDR queue 15 transfers of 262,144 bytes, and libhackrf holds 4 more.
constexpr size_t usb = 131072;
constexpr size_t usb_packet_bytes = 512;
constexpr model hackrf{family::hackrf, "HackRF", usb, 19 * usb, 15 * usb, 127, 0.05F, 16, 32, 50};
constexpr model rtlsdr{family::rtlsdr, "RTLSDR", usb, 0, 15 * usb, 127, 0.02F, 0, 25, 0};
// A B200's transport of 16 frames each way, with an N210's clock and a daughterboard of 31.5 dB.
constexpr size_t frame = 2048;
constexpr size_t usual_frames = 16;
constexpr model usrp{family::usrp, "USRP", frame, 0, 0, 32767, 0.005F, 4, 16, 26};
// SoapyBladeRF has 32 buffers of 4096 samples, LimeSuite a queue of 2^22, and the Pluto's kernel 4
// buffers of the length that gr-slm asks for.
constexpr size_t page = 4096;
constexpr size_t lime_queue = 1 << 22;
constexpr size_t iio = 131072;
// clang-format off
constexpr model bladerf{family::bladerf, "bladeRF", page, 32 * page, 32 * page, 2047, 0.005F, 36, 22.5, 66};
constexpr model lime{family::lime, "LimeSDR", page, lime_queue, lime_queue, 2047, 0.005F, 34, 24.5, 64};
constexpr model pluto{family::pluto, "PlutoSDR", iio, 4 * iio, 4 * iio, 2047, 0.005F, 59, 36.5, 89};
// clang-format on

std::string text(const SoapySDR::Kwargs& arguments, const char* key, const std::string& otherwise)
{
    const auto found = arguments.find(key);
    return found == arguments.end() ? otherwise : found->second;
}

std::optional<double>
number(const SoapySDR::Kwargs& arguments, const char* key, double least, double most)
{
    if (arguments.count(key) == 0) {
        return std::nullopt;
    }
    return checked_number(key, arguments.at(key), least, most);
}

void refuse_others(const SoapySDR::Kwargs& arguments, const char* keys, const char* advice)
{
    std::istringstream words(keys);
    const std::set<std::string> known(std::istream_iterator<std::string>{words}, {});
    for (const auto& argument : arguments) {
        if (known.count(argument.first) == 0) {
            throw std::invalid_argument("virtual radio: there is no argument '" + argument.first +
                                        "'; " + advice);
        }
    }
}

model chosen_model(const SoapySDR::Kwargs& arguments)
{
    // UHD's bridge to SoapySDR is the only caller that passes a type.
    const auto name = text(arguments, "model", arguments.count("type") != 0 ? "usrp" : "hackrf");
    const std::map<std::string, model> fixed{{"hackrf", hackrf},
                                             {"rtlsdr", rtlsdr},
                                             {"bladerf", bladerf},
                                             {"lime", lime},
                                             {"pluto", pluto}};
    if (const auto found = fixed.find(name); found != fixed.end()) {
        return found->second;
    }
    if (name != "usrp") {
        throw std::invalid_argument(
            "virtual radio: model must be hackrf, usrp, rtlsdr, bladerf, lime or pluto, not " +
            name);
    }
    const auto queue = [&](const char* key) {
        return frame * static_cast<size_t>(number(arguments, key, 1, 4096).value_or(usual_frames));
    };
    model chosen = usrp;
    chosen.tx_queue = queue("num_send_frames");
    chosen.rx_queue = queue("num_recv_frames");
    return chosen;
}

std::string default_air()
{
    return std::filesystem::temp_directory_path() / ("gr-slm-air-" + std::to_string(geteuid()));
}

} // namespace

const char* model::buffer_argument() const
{
    switch (family) {
    case family::rtlsdr:
        return "bufflen";
    case family::bladerf:
        return "buflen";
    case family::lime:
        return "bufferLength";
    default:
        return nullptr;
    }
}

conditions conditions::with(const SoapySDR::Kwargs& arguments) const
{
    return {number(arguments, "loss", -100, 200).value_or(loss_db),
            number(arguments, "noise", -200, 0).value_or(noise_db),
            number(arguments, "drop", 0, 1).value_or(drop)};
}

conditions conditions::with_text(std::string text) const
{
    std::replace(text.begin(), text.end(), '\n', ',');
    const auto arguments = SoapySDR::KwargsFromString(text);
    refuse_others(arguments, "drop loss noise", "only loss, noise and drop can change in a run");
    return with(arguments);
}

options::options(const SoapySDR::Kwargs& arguments)
    : radio(chosen_model(arguments)),
      air(text(arguments, "air", default_air())),
      serial(text(arguments, "serial", "")),
      report(text(arguments, "report", "")),
      burst_log(text(arguments, "burst_log", "")),
      changes(text(arguments, "changes", "")),
      amplifier(std::make_shared<virtual_radio::amplifier>(text(arguments, "amplifier", "rapp:2"))),
      amplifier_rate(number(arguments, "amplifier_rate", 1e5, 1e8)),
      image_db(number(arguments, "image", -200, 0)),
      ppm(number(arguments, "ppm", -1000, 1000)),
      channel(conditions().with(arguments)),
      overflow_seconds(number(arguments, "overflow", 0, 1e6).value_or(0)),
      unplug_seconds(number(arguments, "unplug", 0, 1e6).value_or(1e6)),
      master_clock(number(arguments, "master_clock_rate", 1e6, 1e9).value_or(100e6)),
      lockstep(number(arguments, "lockstep", 0, 1).value_or(0) != 0)
{
    refuse_others(arguments,
                  "air amplifier amplifier_rate burst_log changes driver drop image label lockstep "
                  "loss master_clock_rate model noise num_recv_frames num_send_frames overflow ppm "
                  "report serial type unplug",
                  "docs/virtual-radio.md lists them");
}

options options::for_stream(const SoapySDR::Kwargs& arguments) const
{
    options chosen = *this;
    if (const auto bytes = number(arguments, "bufflen", usb_packet_bytes, 1 << 24)) {
        chosen.radio.transfer =
            static_cast<size_t>(*bytes) / usb_packet_bytes * usb_packet_bytes / 2;
        chosen.radio.rx_queue = radio.rx_queue / radio.transfer * chosen.radio.transfer;
    }
    if (const auto samples = number(arguments, "buflen", 1024, 1 << 24)) {
        chosen.radio.transfer = static_cast<size_t>(std::ceil(*samples / 1024)) * 1024;
        chosen.radio.tx_queue = chosen.radio.rx_queue =
            radio.rx_queue / radio.transfer * chosen.radio.transfer;
    }
    if (const auto samples = number(arguments, "bufferLength", page, 1 << 28)) {
        chosen.radio.tx_queue = chosen.radio.rx_queue = static_cast<size_t>(*samples);
    }
    return chosen;
}

} // namespace gr::slm::virtual_radio
