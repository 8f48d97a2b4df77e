// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/path.h"
#include "virtual_radio/rx_front_end.h"

#include <mutex>
#include <vector>

namespace gr::slm::virtual_radio {

//! Hands the sum of all transmitters to the host in transfers, each when its time has passed.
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
    path::outcome listen();
    void follow_changes();
    void restart();
    bool overflow_is_due();
    void digitise();
    size_t samples_per_transfer() const;
    clock::time_point time_of(size_t position) const;

    const options d_options;
    air d_air;
    std::mutex d_mutex;
    tuning d_tuning;
    counters d_counters;
    bool d_active = false;

    conditions d_channel;
    std::string d_changes; // the file's text, as last read
    clock::time_point d_changes_read;

    std::vector<path> d_paths;
    std::vector<sample> d_sum;
    clock::time_point d_origin; // the time of sample 0
    uint64_t d_digitised = 0;   // the number of the first sample in d_sum
    clock::time_point d_transfer_time, d_read_time;

    rx_front_end d_front_end{d_options};
    std::vector<sample> d_transfer;
    size_t d_delivered = 0;
    size_t d_since_overflow = 0;
    clock::time_point d_last_read;
    bool d_transfer_is_lost = false;
};

} // namespace gr::slm::virtual_radio
