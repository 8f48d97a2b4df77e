// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/controls.h"

#include <algorithm>
#include <cmath>

namespace gr::slm::virtual_radio {
namespace {

using names = std::vector<std::string>;

constexpr double default_ppm = 10;
constexpr double least_decimation = 4;
constexpr double most_decimation = 512;
constexpr double widest_filter = 40e6;
constexpr std::array hackrf_filters{1.75e6, 2.5e6, 3.5e6, 5e6,  5.5e6, 6e6,  7e6,  8e6,
                                    9e6,    10e6,  12e6,  14e6, 15e6,  20e6, 24e6, 28e6};

//! Rounds down, so that 0 gives the narrowest, as in SoapyHackRF 0.3.3 and 0.3.4.
double hackrf_filter(double bandwidth)
{
    return *(std::upper_bound(hackrf_filters.begin() + 1, hackrf_filters.end(), bandwidth) - 1);
}

double held_to(const SoapySDR::Range& range, double value)
{
    return std::fmin(std::fmax(value, range.minimum()), range.maximum());
}

//! The ranges of the radios that have one gain stage and any rate, from their SoapySDR modules.
struct limits {
    SoapySDR::Range frequency, rate, tx_gain, rx_gain;
};

std::optional<limits> limits_of(const model& radio)
{
    switch (radio.family) {
    case family::bladerf:
        return limits{{70e6, 6e9}, {520834, 61.44e6}, {-23.75, 66, 0.25}, {-15, 60, 0.5}};
    case family::lime:
        return limits{{100e3, 3.8e9}, {100e3, 65e6}, {-12, 64, 0.5}, {-12, 61, 0.5}};
    case family::pluto:
        return limits{{325e6, 3.8e9}, {520834, 61.44e6}, {0, 89, 0.25}, {0, 73, 0.5}};
    default:
        return std::nullopt;
    }
}

} // namespace

controls::controls(const SoapySDR::Kwargs& arguments) : d_options(arguments) {}

std::string controls::getDriverKey() const
{
    return d_options.radio.name;
}

std::string controls::getHardwareKey() const
{
    return "virtual " + getDriverKey();
}

size_t controls::getNumChannels(int direction) const
{
    return d_options.radio.is_rtlsdr() && direction == SOAPY_SDR_TX ? 0 : 1;
}

names controls::listAntennas(int direction, size_t) const
{
    const bool transmits = direction == SOAPY_SDR_TX;
    if (d_options.radio.family == family::lime) {
        return transmits ? names{"BAND1", "BAND2"} : names{"LNAH", "LNAL", "LNAW"};
    }
    if (!d_options.radio.is_usrp() && !d_options.radio.is_hackrf()) {
        return {transmits ? "TX" : "RX"};
    }
    const bool has_second = d_options.radio.is_usrp() && direction == SOAPY_SDR_RX;
    return has_second ? names{"TX/RX", "RX2"} : names{"TX/RX"};
}

void controls::setAntenna(int direction, size_t, const std::string& name)
{
    const std::lock_guard lock(d_mutex);
    d_settings.at(direction).antenna = name;
}

std::string controls::getAntenna(int direction, size_t) const
{
    const std::lock_guard lock(d_mutex);
    return d_settings.at(direction).antenna.value_or(listAntennas(direction, 0).back());
}

names controls::listGains(int direction, size_t) const
{
    if (!d_options.radio.is_hackrf()) {
        return {d_options.radio.is_rtlsdr() ? "TUNER" : "PGA"};
    }
    return direction == SOAPY_SDR_RX ? names{"LNA", "AMP", "VGA"} : names{"VGA", "AMP"};
}

// SoapySDR's own sum of the stages would start from 0.
SoapySDR::Range controls::getGainRange(int direction, size_t) const
{
    return limits_of(d_options.radio) ? getGainRange(direction, 0, "PGA")
                                      : Device::getGainRange(direction, 0);
}

void controls::setGain(int direction, size_t, double gain)
{
    limits_of(d_options.radio) ? setGain(direction, 0, "PGA", gain)
                               : Device::setGain(direction, 0, gain);
}

double controls::getGain(int direction, size_t) const
{
    return limits_of(d_options.radio) ? getGain(direction, 0, "PGA")
                                      : Device::getGain(direction, 0);
}

SoapySDR::Range controls::getGainRange(int direction, size_t, const std::string& name) const
{
    if (const auto given = limits_of(d_options.radio)) {
        return direction == SOAPY_SDR_TX ? given->tx_gain : given->rx_gain;
    }
    if (name == "AMP") {
        return {0, 14, 14};
    }
    if (name == "LNA") {
        return {0, 40, 8};
    }
    if (name == "VGA") {
        return direction == SOAPY_SDR_RX ? SoapySDR::Range(0, 62, 2) : SoapySDR::Range(0, 47, 1);
    }
    return name == "TUNER" ? SoapySDR::Range(0, 49.6, 0.1) : SoapySDR::Range(0, 31.5, 0.5);
}

void controls::setGain(int direction, size_t, const std::string& name, double gain)
{
    const std::lock_guard lock(d_mutex);
    if (name == "AMP" && !has_stream(direction)) {
        return; // as SoapyHackRF 0.3.3 does
    }
    const auto range = getGainRange(direction, 0, name);
    const double steps = held_to(range, gain) / range.step();
    // Any gain above zero switches the amplifier on; libhackrf rounds the others down.
    d_settings.at(direction).gains.at(name) =
        range.step() * (name == "AMP" ? std::ceil(steps) : std::floor(steps));
    retune(direction);
}

double controls::getGain(int direction, size_t, const std::string& name) const
{
    const std::lock_guard lock(d_mutex);
    return d_settings.at(direction).gains.at(name);
}

names controls::listFrequencies(int, size_t) const
{
    return d_options.radio.is_usrp() ? names{"RF", "BB"} : names{"RF"};
}

SoapySDR::RangeList controls::getFrequencyRange(int, size_t, const std::string& name) const
{
    if (name == "BB") {
        return {{-d_options.master_clock / 2, d_options.master_clock / 2}};
    }
    if (const auto given = limits_of(d_options.radio)) {
        return {given->frequency};
    }
    if (d_options.radio.is_rtlsdr()) {
        return {{24e6, 1764e6}};
    }
    return {d_options.radio.is_hackrf() ? SoapySDR::Range(0, 7.25e9) : SoapySDR::Range(50e6, 6e9)};
}

void controls::setFrequency(
    int direction, size_t, const std::string& name, double frequency, const SoapySDR::Kwargs&)
{
    const std::lock_guard lock(d_mutex);
    d_settings.at(direction).frequencies.at(name) =
        held_to(getFrequencyRange(direction, 0, name).front(), frequency);
    retune(direction);
}

double controls::getFrequency(int direction, size_t, const std::string& name) const
{
    const std::lock_guard lock(d_mutex);
    return d_settings.at(direction).frequencies.at(name);
}

SoapySDR::RangeList controls::getSampleRateRange(int, size_t) const
{
    if (const auto given = limits_of(d_options.radio)) {
        return {given->rate};
    }
    if (d_options.radio.is_rtlsdr()) {
        return {{225001, 300e3}, {900001, 3.2e6}};
    }
    if (d_options.radio.is_usrp()) {
        return {
            {d_options.master_clock / most_decimation, d_options.master_clock / least_decimation}};
    }
    SoapySDR::RangeList rates;
    for (int megahertz = 1; megahertz <= 20; ++megahertz) {
        rates.emplace_back(megahertz * 1e6, megahertz * 1e6);
    }
    return rates;
}

void controls::setSampleRate(int direction, size_t, double rate)
{
    const std::lock_guard lock(d_mutex);
    const double decimation =
        held_to({least_decimation, most_decimation}, std::round(d_options.master_clock / rate));
    settings& set = d_settings.at(direction);
    const auto given = limits_of(d_options.radio);
    set.rate = d_options.radio.is_usrp()
                   ? d_options.master_clock / decimation
                   : held_to(given ? given->rate : SoapySDR::Range(225001, 20e6), rate);
    if (d_options.radio.is_hackrf()) {
        set.bandwidth = hackrf_filter(0.75 * set.rate);
    }
    retune(direction);
}

SoapySDR::RangeList controls::getBandwidthRange(int, size_t) const
{
    return {{0, widest_filter}};
}

void controls::setBandwidth(int direction, size_t, double bandwidth)
{
    const std::lock_guard lock(d_mutex);
    const double given = bandwidth > 0 ? bandwidth : widest_filter;
    d_settings.at(direction).bandwidth =
        d_options.radio.is_hackrf() ? hackrf_filter(bandwidth) : given;
    retune(direction);
}

double controls::getBandwidth(int direction, size_t) const
{
    const std::lock_guard lock(d_mutex);
    return d_settings.at(direction).bandwidth.value_or(widest_filter);
}

double controls::getSampleRate(int direction, size_t) const
{
    const std::lock_guard lock(d_mutex);
    return d_settings.at(direction).rate;
}

SoapySDR::ArgInfo controls::getSensorInfo(int, size_t, const std::string& key) const
{
    SoapySDR::ArgInfo sensor;
    sensor.key = sensor.name = key;
    sensor.type = SoapySDR::ArgInfo::BOOL;
    return sensor;
}

tuning controls::tuned(int direction) const
{
    const std::lock_guard lock(d_mutex);
    const settings& set = d_settings.at(direction);
    // UHD adds the digital frequency when it transmits and subtracts it when it receives.
    const double sign = direction == SOAPY_SDR_TX ? 1 : -1;
    const double usual_ppm = uses_both_directions() ? default_ppm : sign * default_ppm;
    const double crystal = 1 + 1e-6 * d_options.ppm.value_or(usual_ppm);
    const double oscillator = set.frequencies.at("RF");
    double gain_db = 0;
    for (const auto& stage : set.gains) {
        gain_db += stage.second;
    }
    return {crystal * set.rate,
            crystal * (oscillator + sign * set.frequencies.at("BB")),
            crystal * oscillator,
            getBandwidth(direction, 0),
            gain_db,
            crystal};
}

} // namespace gr::slm::virtual_radio
