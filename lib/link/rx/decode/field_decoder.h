// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/field_coder.h"
#include "link/rx/demod/demodulated_field.h"

#include <functional>

namespace gr::slm {

//! Decodes a demodulated field, and uses its CRC and its code to correct uncertain indices.
class field_decoder
{
public:
    using check = std::function<bool(const std::vector<uint8_t>&)>;

    /*!
     * Returns whether the bytes pass. If they do not at first, the uncertain symbols get other
     * indices: those that an LDPC code expects, or else their runner-up, one at a time.
     */
    bool decode(const field_shape& shape,
                const symbol_plan& plan,
                demodulated_field& field,
                const check& passes);

    const std::vector<uint8_t>& bytes() const { return d_bytes; }
    //! The points that these bytes are sent as. `field` is the one that they were decoded from.
    const std::vector<gr_complex>& points(const field_shape& shape, const demodulated_field& field);

private:
    bool passes_as_it_is(const field_shape& shape, demodulated_field& field, const check& passes);
    bool redetect_by_code(const field_shape& shape,
                          const symbol_plan& plan,
                          demodulated_field& field,
                          const check& passes);
    bool try_runners_up(const field_shape& shape,
                        const symbol_plan& plan,
                        demodulated_field& field,
                        const check& passes);

    field_coder d_coder;
    std::vector<float> d_limits;
    std::vector<int> d_uncertain;
    std::vector<uint8_t> d_bytes;
    //! If no bit was corrected, slicing gives the sent points much sooner than encoding does.
    bool d_nearest_were_sent = false;
    std::vector<gr_complex> d_nearest;
};

} // namespace gr::slm
