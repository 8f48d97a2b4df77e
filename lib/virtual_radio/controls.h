// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/options.h"

#include <SoapySDR/Device.hpp>

#include <array>
#include <map>
#include <mutex>

namespace gr::slm::virtual_radio {

//! The rate, filter, frequency and gain settings of a device, with the ranges and steps of its
//! model.
class controls : public SoapySDR::Device
{
public:
    explicit controls(const SoapySDR::Kwargs& arguments);

    std::string getDriverKey() const override;
    std::string getHardwareKey() const override;
    size_t getNumChannels(int direction) const override;
    bool getFullDuplex(int, size_t) const override { return d_options.radio.is_full_duplex(); }
    double getMasterClockRate() const override { return d_options.master_clock; }

    std::vector<std::string> listAntennas(int direction, size_t) const override;
    void setAntenna(int direction, size_t, const std::string& name) override;
    std::string getAntenna(int direction, size_t) const override;

    std::vector<std::string> listGains(int direction, size_t) const override;
    SoapySDR::Range getGainRange(int direction, size_t) const override;
    void setGain(int direction, size_t, double gain) override;
    double getGain(int direction, size_t) const override;
    SoapySDR::Range getGainRange(int direction, size_t, const std::string& name) const override;
    void setGain(int direction, size_t, const std::string& name, double gain) override;
    double getGain(int direction, size_t, const std::string& name) const override;

    std::vector<std::string> listFrequencies(int, size_t) const override;
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override;
    void setFrequency(int direction,
                      size_t,
                      const std::string& name,
                      double frequency,
                      const SoapySDR::Kwargs&) override;
    double getFrequency(int direction, size_t, const std::string& name) const override;

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override;
    void setSampleRate(int direction, size_t, double rate) override;
    double getSampleRate(int direction, size_t) const override;

    SoapySDR::RangeList getBandwidthRange(int, size_t) const override;
    void setBandwidth(int direction, size_t, double bandwidth) override;
    double getBandwidth(int direction, size_t) const override;

    std::vector<std::string> listSensors(int, size_t) const override { return {"lo_locked"}; }
    SoapySDR::ArgInfo getSensorInfo(int, size_t, const std::string& key) const override;
    std::string readSensor(int, size_t, const std::string&) const override { return "true"; }

protected:
    tuning tuned(int direction) const;
    virtual void retune(int direction) = 0;
    virtual bool has_stream(int direction) const = 0;
    virtual bool uses_both_directions() const = 0;

    const options d_options;
    mutable std::recursive_mutex d_mutex;

private:
    struct settings {
        double rate = 1e6;
        std::optional<double> bandwidth;
        std::optional<std::string> antenna;
        std::map<std::string, double> frequencies{{"RF", 0}, {"BB", 0}};
        std::map<std::string, double> gains{
            {"AMP", 0}, {"LNA", 0}, {"VGA", 0}, {"PGA", 0}, {"TUNER", 0}};
    };

    std::array<settings, 2> d_settings;
};

} // namespace gr::slm::virtual_radio
