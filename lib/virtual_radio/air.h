// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/options.h"

#include <array>
#include <cstdint>

namespace gr::slm::virtual_radio {

//! Describes a stretch of signal as it leaves the antenna. An empty one announces or ends a burst.
struct emission {
    static constexpr size_t capacity = 4096;
    //! As `begins`: right after the transmitter's previous samples, however late those were.
    static constexpr auto at_once = clock::time_point::min();
    //! As `waits_from`: the transmitter is in lockstep, so that no receiver is ever too late.
    static constexpr auto never = clock::time_point::max();

    double rate = 0;
    double frequency = 0;
    clock::time_point begins = at_once;
    //! From when it takes up a receiver's queue; later than `begins` if the transmitter was late.
    clock::time_point waits_from = never;
    uint32_t count = 0;
    uint32_t last = 1; //!< the transmitter falls silent after this one
};

/*!
 * A file that all radios map, with a ring of emissions for each transmitter.
 * Each radio shows its presence by a lock on the file, which ends with its process however that
 * ends.
 */
class air
{
public:
    static constexpr size_t most_transmitters = 8;
    enum class outcome { nothing, heard, overrun };

    explicit air(const std::string& path);
    ~air();
    air(const air&) = delete;
    air& operator=(const air&) = delete;

    //! False if another user of this air holds the radio with this serial number.
    bool claim_serial(const std::string& serial);
    bool is_claimed(const std::string& serial) const;

    //! Takes a ring to send in, unless it has one. Throws if none is free. The next two need it.
    void claim_transmitter();
    //! Whether a receiver is so far behind that there is room only to end the transmission.
    bool is_full() const;
    void send(const emission& next, const sample* samples = nullptr);

    //! Starts to listen to every ring, from now on.
    void listen();
    bool has_transmitter(size_t ring) const;
    //! Shows the next emission. After an overrun, that is the newest one.
    outcome peek(size_t ring, emission& next);
    //! Moves past that emission, and copies `count` of its samples. False if they were overwritten.
    bool take(size_t ring, sample* samples = nullptr, size_t count = 0);

private:
    struct layout;

    bool is_intact(size_t ring) const;
    void move_to(size_t ring, uint64_t number);
    bool lock(off_t byte);
    bool is_locked(off_t byte) const;

    int d_file;
    layout* d_shared = nullptr;
    size_t d_transmitter = most_transmitters; // its ring, once it has claimed one
    std::optional<size_t> d_receiver;
    std::array<uint64_t, most_transmitters> d_received{};
};

} // namespace gr::slm::virtual_radio
