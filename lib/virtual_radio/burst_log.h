// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio/options.h"

namespace gr::slm::virtual_radio {

//! One burst of a USRP, as it went on the air or was dropped.
struct burst_record {
    clock::time_point begins;
    bool is_timed = false;
    bool is_late = false;
    tuning first{}, last{}; //!< at its first and its last transfer
    size_t samples = 0;
    size_t leading_zeros = 0;
};

//! Adds a line of JSON to the file, with the radio's own time and nominal frequencies.
void append_to_log(const std::string& path, const burst_record& burst, const device_clock& time);

} // namespace gr::slm::virtual_radio
