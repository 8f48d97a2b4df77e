// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/resampler.h"
#include "virtual_radio/air.h"

#include <gnuradio/blocks/rotator.h>

#include <mutex>
#include <random>
#include <vector>

namespace gr::slm::virtual_radio {

//! Turns what is on the air, or the silence between, into transfers of noisy, quantised samples.
class receiver
{
public:
    struct counters {
        uint64_t samples = 0;
        uint64_t overflows = 0;
    };

    receiver(const options& chosen, const tuning& tuned);

    void tune(const tuning& tuned);
    void set_active(bool active);
    //! The samples read, or a SoapySDR error code.
    int read(sample* samples, size_t count, clock::duration timeout);
    //! When the first sample of the last read was at the antenna.
    clock::time_point time_of_read();
    counters count();

private:
    bool keeps_time() const;
    bool is_stale() const;
    void hear();
    void follow_transmitter();
    bool hear_silence();
    bool await_burst(clock::time_point begins);
    void add_silence(double count);
    double samples_until(clock::time_point when) const;
    void restart_time();
    bool overflow_is_due();
    void add_image();
    void digitise();

    const options d_options;
    air d_air;
    std::mutex d_mutex;
    tuning d_tuning;
    counters d_counters;
    bool d_active = false;

    emission d_emission{};
    bool d_in_burst = false;
    clock::time_point d_heard_until;
    std::optional<clock::time_point> d_announced;
    clock::time_point d_origin; // the time of sample 0
    uint64_t d_digitised = 0;   // the number of the first sample in d_analog
    clock::time_point d_transfer_time, d_read_time;
    std::array<double, 6> d_path{}; // the settings that the next three were set for
    std::optional<resampler> d_resampler;
    gr::blocks::rotator d_to_overlap, d_to_baseband;

    gr::blocks::rotator d_dc, d_mirror;
    std::minstd_rand d_random;
    std::vector<sample> d_noise;
    std::vector<sample> d_analog;
    std::vector<sample> d_transfer;
    size_t d_delivered = 0;
    size_t d_since_overflow = 0;
    clock::time_point d_last_read;
    bool d_transfer_is_lost = false;
};

} // namespace gr::slm::virtual_radio
