// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/demodulator.h"
#include "link/field_coder.h"

#include <functional>

namespace gr::slm {

//! Decodes a demodulated field, and lets its check settle doubtful indices.
class field_decoder
{
public:
    using check = std::function<bool(const std::vector<uint8_t>&)>;

    /*!
     * Returns whether the bytes pass. If they do not at first, the least certain symbols take
     * their runner-up index, one at a time; `field` keeps a change that helps.
     */
    bool decode(const field_shape& shape,
                const symbol_plan& plan,
                demodulated_field& field,
                const check& passes);

    const std::vector<uint8_t>& bytes() const { return d_bytes; }
    //! The points that these bytes are sent as.
    const std::vector<gr_complex>& points(const field_shape& shape);

private:
    field_coder d_coder;
    std::vector<float> d_limits;
    std::vector<int> d_doubtful;
    std::vector<uint8_t> d_bytes;
};

} // namespace gr::slm
