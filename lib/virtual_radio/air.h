// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/options.h"

#include <array>
#include <cstdint>

namespace gr::slm::virtual_radio {

//! A stretch of signal as it leaves the antenna.
struct emission {
    static constexpr size_t capacity = 4096;

    double rate;
    double frequency;
    //! When its last sample has left; the end of time from a transmitter in lockstep.
    clock::time_point ends;
    uint32_t count;
    uint16_t last;      //!< the transmitter falls silent after this one
    uint16_t announces; //!< it has no samples, but says that a timed burst begins at `ends`
    std::array<sample, capacity> samples;
};

/*!
 * A ring of emissions in a file that one transmitter and any number of receivers map.
 * Each shows its presence by a lock on the file, which ends with its process however that ends.
 */
class air
{
public:
    enum class outcome { nothing, heard, overrun };

    explicit air(const std::string& path);
    ~air();
    air(const air&) = delete;
    air& operator=(const air&) = delete;

    //! False if another user of this air holds the radio with this serial number.
    bool claim_serial(const std::string& serial);
    bool is_claimed(const std::string& serial) const;

    //! False if there is a transmitter already.
    bool claim_transmitter();
    bool has_transmitter() const;
    //! Whether there is room only for the emission that ends a transmission.
    bool is_full() const;
    void send(const emission& next);

    //! Starts to listen, from now on.
    void listen();
    outcome receive(emission& next);

private:
    struct ring;

    bool lock(short type, off_t byte);
    bool is_locked(off_t byte) const;

    int d_file;
    ring* d_ring = nullptr;
    uint64_t d_received = 0;
};

} // namespace gr::slm::virtual_radio
