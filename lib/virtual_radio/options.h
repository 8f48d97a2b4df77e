// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/amplifier.h"

#include <SoapySDR/Types.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <memory>
#include <optional>
#include <string>

namespace gr::slm::virtual_radio {

using sample = std::complex<float>;
using clock = std::chrono::steady_clock;

//! The length of the filters, for gr::slm::resampler: each is flat over 76% of its band.
constexpr int filter_span = 16;

enum class family { hackrf, usrp, rtlsdr, bladerf, lime, pluto };

//! What sets the imitated radios apart.
struct model {
    virtual_radio::family family;
    const char* name;
    size_t transfer;  //!< samples that cross between host and radio at once
    size_t tx_queue;  //!< samples that can wait to be sent
    size_t rx_queue;  //!< samples that can wait to be read
    float full_scale; //!< the converters' largest code
    float dc;         //!< the receiver's DC offset
    double usual_tx_gain_db;
    double usual_rx_gain_db;
    double saturating_gain_db; //!< the gain at which full scale saturates the amplifier

    bool is_hackrf() const { return family == family::hackrf; }
    bool is_usrp() const { return family == family::usrp; }
    bool is_rtlsdr() const { return family == family::rtlsdr; }
    bool is_full_duplex() const { return !is_hackrf() && !is_rtlsdr(); }
    bool reports_overflows() const { return family != family::lime && family != family::pluto; }
    //! The stream argument that sets its buffers, if it has one.
    const char* buffer_argument() const;
};

//! The receiver's arguments that may change while it runs.
struct conditions {
    //! These with the arguments that are given. Throws std::invalid_argument.
    conditions with(const SoapySDR::Kwargs& arguments) const;
    //! The same, from device arguments on one line or on several; any other key is refused.
    conditions with_text(std::string text) const;

    double loss_db = 12;
    double noise_db = -58;
    double drop = 0;
};

//! The device arguments; docs/virtual-radio.md describes them.
struct options {
    explicit options(const SoapySDR::Kwargs& arguments);
    //! The same, with the transfers that a stream's arguments ask for.
    options for_stream(const SoapySDR::Kwargs& arguments) const;

    model radio;
    std::string air;
    std::string serial;
    std::string report;
    std::string burst_log;
    std::string changes;
    std::shared_ptr<const virtual_radio::amplifier> amplifier;
    std::optional<double> amplifier_rate;
    std::optional<double> image_db;
    std::optional<double> ppm;
    conditions channel;
    double overflow_seconds;
    double unplug_seconds;
    double master_clock;
    bool lockstep;
};

//! The settings of one direction, with the error of the crystal in them.
struct tuning {
    double rate;
    double frequency;
    double oscillator; //!< differs from `frequency` if the radio tunes the rest digitally
    double bandwidth;  //!< of the analogue filter, around the oscillator
    double gain_db;
    double crystal = 1; //!< the true frequency of its crystal over the nominal one
};

inline float amplitude(double db)
{
    return static_cast<float>(std::pow(10, db / 20));
}

//! What a tone turns by from one sample to the next.
inline sample turn(double frequency, double rate)
{
    return sample(std::polar(1.0, 2 * M_PI * frequency / rate));
}

//! As floats, because GCC copies complex numbers one by one.
inline void copy_samples(const sample* from, size_t count, sample* to)
{
    std::copy_n(reinterpret_cast<const float*>(from), 2 * count, reinterpret_cast<float*>(to));
}

inline clock::duration duration(double seconds)
{
    return std::chrono::duration_cast<clock::duration>(std::chrono::duration<double>(seconds));
}

inline double seconds_in(clock::duration span)
{
    return std::chrono::duration<double>(span).count();
}

//! A USRP's own time, which runs by its crystal.
class device_clock
{
public:
    double seconds_at(clock::time_point when, double crystal) const
    {
        return seconds_in(when - d_zero.load()) * crystal;
    }
    clock::time_point when(double seconds, double crystal) const
    {
        return d_zero.load() + duration(seconds / crystal);
    }
    void set(double seconds, double crystal)
    {
        d_zero = clock::now() - duration(seconds / crystal);
    }

private:
    std::atomic<clock::time_point> d_zero{clock::now()};
};

} // namespace gr::slm::virtual_radio
