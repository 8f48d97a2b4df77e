// SPDX-License-Identifier: GPL-3.0-or-later
// The SoapySDR driver "slm_virtual": a model of one of six radios, whose antenna is a shared file.
#include "virtual_radio/controls.h"
#include "virtual_radio/receiver.h"
#include "virtual_radio/transmitter.h"

#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <unistd.h>

#include <atomic>
#include <fstream>
#include <iomanip>
#include <memory>
#include <set>
#include <thread>

namespace gr::slm::virtual_radio {
namespace {

using std::chrono::microseconds;

constexpr const char* driver_name = "slm_virtual";

//! The serial numbers that this process has opened.
std::set<std::string>& own_serials()
{
    static std::set<std::string> serials;
    return serials;
}

class device final : public controls
{
public:
    explicit device(const SoapySDR::Kwargs& arguments) : controls(arguments), d_air(d_options.air)
    {
        if (!d_options.serial.empty() && !d_air.claim_serial(d_options.serial) &&
            !d_options.radio.is_usrp()) {
            const model& radio = d_options.radio;
            throw std::runtime_error(radio.is_hackrf() ? "hackrf open failed"
                                     : radio.is_rtlsdr()
                                         ? "Unable to open RTL-SDR device"
                                         : "virtual radio: another program has it; close that one");
        }
        own_serials().insert(d_options.serial);
    }

    bool hasHardwareTime(const std::string& what) const override
    {
        return d_options.radio.is_usrp() && what.empty();
    }

    long long getHardwareTime(const std::string&) const override
    {
        return std::llround(1e9 * d_time.seconds_at(clock::now(), crystal()));
    }

    //! There is no pulse to wait for, and commands take effect at once.
    void setHardwareTime(long long nanoseconds, const std::string& what) override
    {
        if (what != "CMD") {
            d_time.set(1e-9 * nanoseconds, crystal());
        }
    }

    std::vector<std::string> getStreamFormats(int, size_t) const override
    {
        return {SOAPY_SDR_CF32};
    }

    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        if (d_options.radio.buffer_argument() == nullptr) {
            return {};
        }
        SoapySDR::ArgInfo length;
        length.key = d_options.radio.buffer_argument();
        length.type = SoapySDR::ArgInfo::INT;
        return {length};
    }

    SoapySDR::Stream* setupStream(int direction,
                                  const std::string& format,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs& arguments) override
    {
        const std::lock_guard lock(d_mutex);
        if (format != SOAPY_SDR_CF32) {
            throw std::invalid_argument("virtual radio: streams are complex floats, not " + format);
        }
        if (has_stream(direction)) {
            throw std::runtime_error("virtual radio: that stream is open already");
        }
        if (direction == SOAPY_SDR_TX) {
            d_transmitter = std::make_unique<transmitter>(d_options.for_stream(arguments), d_air,
                                                          tuned(direction));
            if (!d_options.burst_log.empty()) {
                d_transmitter->log_bursts([this](const burst_record& burst) {
                    append_to_log(d_options.burst_log, burst, d_time);
                });
            }
            return reinterpret_cast<SoapySDR::Stream*>(&d_transmitter);
        }
        d_receiver = std::make_unique<receiver>(d_options.for_stream(arguments), tuned(direction));
        return reinterpret_cast<SoapySDR::Stream*>(&d_receiver);
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        const std::lock_guard lock(d_mutex);
        if (transmits(stream)) {
            d_transmitter->close();
            write_report(SOAPY_SDR_TX);
            d_transmitter.reset();
        } else {
            write_report(SOAPY_SDR_RX);
            d_receiver.reset();
        }
    }

    size_t getStreamMTU(SoapySDR::Stream*) const override { return d_options.radio.transfer; }

    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        std::call_once(d_first_activation,
                       [&] { d_unplugged = clock::now() + duration(d_options.unplug_seconds); });
        if (!transmits(stream)) {
            d_receiver->set_active(true);
            write_report(SOAPY_SDR_RX);
        }
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        if (transmits(stream)) {
            d_transmitter->deactivate();
        } else {
            d_receiver->set_active(false);
        }
        return 0;
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& nanoseconds,
                   long timeout_us) override
    {
        flags = 0;
        if (times_out(timeout_us)) {
            return SOAPY_SDR_TIMEOUT;
        }
        const int result =
            d_receiver->read(static_cast<sample*>(buffers[0]), count, microseconds(timeout_us));
        if (result > 0 && d_options.radio.is_usrp()) {
            flags = SOAPY_SDR_HAS_TIME;
            nanoseconds =
                std::llround(1e9 * d_time.seconds_at(d_receiver->time_of_read(), crystal()));
        }
        const bool is_unreported =
            result == SOAPY_SDR_OVERFLOW && !d_options.radio.reports_overflows();
        return is_unreported ? SOAPY_SDR_TIMEOUT : result;
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long nanoseconds,
                    long timeout_us) override
    {
        if (times_out(timeout_us)) {
            return SOAPY_SDR_TIMEOUT;
        }
        std::optional<clock::time_point> begins;
        if ((flags & SOAPY_SDR_HAS_TIME) != 0) {
            begins = d_time.when(1e-9 * nanoseconds, crystal());
        }
        return d_transmitter->write(static_cast<const sample*>(buffers[0]), count,
                                    (flags & SOAPY_SDR_END_BURST) != 0, microseconds(timeout_us),
                                    begins);
    }

    int
    readStreamStatus(SoapySDR::Stream* stream, size_t&, int&, long long&, long timeout_us) override
    {
        if (!transmits(stream)) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        return d_transmitter->wait_for_fault(microseconds(timeout_us));
    }

private:
    bool transmits(const void* stream) const { return stream == &d_transmitter; }

    double crystal() const
    {
        const std::lock_guard lock(d_mutex);
        return tuned(d_used[SOAPY_SDR_TX] ? SOAPY_SDR_TX : SOAPY_SDR_RX).crystal;
    }

    //! The drivers do not say that a radio is gone; they only wait for it.
    bool times_out(long timeout_us) const
    {
        const bool is_gone = clock::now() >= d_unplugged.load();
        std::this_thread::sleep_for(microseconds(is_gone ? timeout_us : 0));
        return is_gone;
    }

    bool uses_both_directions() const override
    {
        return d_used[SOAPY_SDR_TX] && d_used[SOAPY_SDR_RX];
    }

    bool has_stream(int direction) const override
    {
        return direction == SOAPY_SDR_TX ? bool(d_transmitter) : bool(d_receiver);
    }

    //! Refuses here, because GNU Radio hangs if a stream fails to open.
    void retune(int direction) override
    {
        d_used.at(direction) = true;
        if (d_options.radio.is_hackrf() && uses_both_directions()) {
            throw std::runtime_error("virtual radio: a HackRF is half duplex; give the source and "
                                     "the sink different serial= arguments");
        }
        if (direction == SOAPY_SDR_TX) {
            d_air.claim_transmitter();
        }
        if (direction == SOAPY_SDR_TX && d_transmitter) {
            d_transmitter->tune(tuned(direction));
        } else if (direction == SOAPY_SDR_RX && d_receiver) {
            d_receiver->tune(tuned(direction));
        }
    }

    void write_report(int direction)
    {
        if (d_options.report.empty()) {
            return;
        }
        // A line is added each time, so that no file is lost to a slip of the hand.
        std::ofstream line(d_options.report, std::ios::app);
        line.imbue(std::locale::classic());
        line << std::setprecision(12) << R"({"version": 1)";
        const auto add = [&](const std::string& key, auto value) {
            line << ", \"" << key << "\": " << value;
        };
        add("rate", getSampleRate(direction, 0));
        add("bandwidth", getBandwidth(direction, 0));
        add("oscillator", getFrequency(direction, 0, "RF"));
        for (const auto& stage : listGains(direction, 0)) {
            add(stage, getGain(direction, 0, stage));
        }
        if (direction == SOAPY_SDR_TX) {
            const auto counted = d_transmitter->count();
            add("samples", counted.samples);
            add("bursts", counted.bursts);
            add("underruns", counted.underruns);
            add("wrapped", counted.wrapped);
            add("cut", counted.cut);
        } else {
            const auto counted = d_receiver->count();
            add("samples", counted.samples);
            add("overflows", counted.overflows);
        }
        line << "}\n";
    }

    air d_air;
    device_clock d_time;
    std::array<bool, 2> d_used{};
    std::once_flag d_first_activation;
    std::atomic<clock::time_point> d_unplugged{clock::time_point::max()};
    std::unique_ptr<transmitter> d_transmitter;
    std::unique_ptr<receiver> d_receiver;
};

//! UHD passes over a USRP that another process has open.
bool is_taken(const SoapySDR::Kwargs& arguments, const std::string& serial)
{
    try {
        return own_serials().count(serial) == 0 && air(options(arguments).air).is_claimed(serial);
    } catch (const std::exception&) {
        return false; // opening it will name the fault, which a search would swallow
    }
}

//! Answers only to its name, so that a search for any radio never finds this one.
SoapySDR::KwargsList find(const SoapySDR::Kwargs& arguments)
{
    const auto driver = arguments.find("driver");
    if (driver == arguments.end() || driver->second != driver_name) {
        return {};
    }
    if (arguments.count("type") == 0) {
        return {arguments};
    }
    // UHD's bridge would make up the same serial number for every process.
    auto found = arguments;
    const auto& serial = found.emplace("serial", "pid" + std::to_string(getpid())).first->second;
    return is_taken(found, serial) ? SoapySDR::KwargsList() : SoapySDR::KwargsList{found};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& arguments)
{
    return new device(arguments);
}

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): a module has no other way in.
const SoapySDR::Registry registration(driver_name, find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::slm::virtual_radio
