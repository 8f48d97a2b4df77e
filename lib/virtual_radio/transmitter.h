// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/air.h"
#include "virtual_radio/burst_log.h"
#include "virtual_radio/tx_front_end.h"

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::slm::virtual_radio {

//! Queues the host's samples in transfers, which a thread puts on the air at the sample rate.
class transmitter
{
public:
    struct counters {
        uint64_t samples = 0;
        uint64_t bursts = 0;
        uint64_t underruns = 0;
        uint64_t wrapped = 0; //!< values past full scale
        uint64_t cut = 0;     //!< samples, other than zeros, that never reached the air
    };

    transmitter(const options& chosen, air& medium, const tuning& tuned);
    ~transmitter();

    void tune(const tuning& tuned);
    //! The samples taken, or a SoapySDR error code.
    //! A USRP holds a burst until the time that comes with its first sample, and drops a late one.
    int write(const sample* samples,
              size_t count,
              bool ends_burst,
              clock::duration timeout,
              std::optional<clock::time_point> begins = {});
    //! A USRP ends its burst; the others also drop whatever they have not sent.
    void deactivate();
    //! Drops whatever has not been sent, and ends the thread.
    void close();
    //! The SoapySDR code of a late burst or an underrun since the last call, or of a time-out.
    int wait_for_fault(clock::duration timeout);
    //! From now on, hands each of a USRP's bursts to `log` when it has ended.
    void log_bursts(std::function<void(const burst_record&)> log);
    counters count();

private:
    struct transfer {
        std::vector<sample> samples;
        bool last = false;
        std::optional<clock::time_point> begins = {};
        bool came_late = false;
    };
    using guard = std::unique_lock<std::mutex>;

    void convert(const sample* samples, size_t count);
    void mute(sample* samples, size_t count);
    void submit(bool last);
    void drop_queue();
    void play();
    transfer next_transfer(guard& lock);
    void begin_burst(const transfer& first, guard& lock);
    void record(const transfer& next);
    void radiate(const transfer& next, guard& lock);

    const options d_options;
    air& d_air;
    tx_front_end d_front_end{d_options};
    std::mutex d_mutex;
    std::condition_variable d_work, d_room, d_fault;
    tuning d_tuning;
    counters d_counters;
    uint64_t d_underruns_told = 0;
    uint64_t d_late_untold = 0;
    std::optional<burst_record> d_burst;
    std::function<void(const burst_record&)> d_log;
    std::vector<sample> d_filling;
    std::vector<sample> d_spare; // fresh memory for each transfer would cost page faults
    std::deque<transfer> d_queue;
    size_t d_queued = 0;
    size_t d_burst_samples = 0; // taken from the host since its burst began
    bool d_keyed = false;
    bool d_follows = false; // the transfer was waiting when the one before it had been sent
    bool d_starved = false;
    bool d_closed = false;
    clock::time_point d_due;
    clock::time_point d_burst_ended;
    std::thread d_player;
};

} // namespace gr::slm::virtual_radio
