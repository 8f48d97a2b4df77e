// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/index_detector.h>

namespace gr::slm {

//! The equalised data carriers of a header or payload, symbol after symbol.
struct demodulated_field {
    void clear()
    {
        points.clear();
        snrs.clear();
        detections.clear();
    }

    std::vector<gr_complex> points;
    //! Of each point, as a ratio of powers.
    std::vector<float> snrs;
    //! The index of each symbol.
    std::vector<detection> detections;
};

} // namespace gr::slm
