// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace gr::slm {

struct reducer_settings {
    static constexpr int min_lookahead = 1 << 12;
    static constexpr int max_lookahead = 1 << 22;

    //! The most error, in dB against the signal's power. At most max_evm_db.
    double evm_db = -20;
    //! The edges of the bands that may take error, in cycles a sample. If empty, they are found.
    std::vector<std::pair<double, double>> bands;
    //! The amplitude that the peaks are raised to, or 0 to keep the scale.
    double full_scale = 0;
    //! The most samples that are held back.
    int lookahead = 1 << 19;
};

struct reducer_counters {
    //! Samples that were NaN or infinite, and became zero.
    uint64_t not_finite = 0;
    //! Peaks too far above the mean power to be cancelled.
    uint64_t outliers = 0;
    //! Samples, silence aside, of stretches whose peaks could not be lowered.
    uint64_t unchanged = 0;
};

/*!
 * Lowers the peaks of any signal, within a budget of error that stays in the signal's own bands.
 *
 * The stream is cut into stretches of steady power, and each keeps the budget by itself. Output
 * sample n belongs to input sample n, and does not depend on how the input is cut into calls.
 */
class SLM_API stream_reducer
{
public:
    explicit stream_reducer(const reducer_settings& settings);
    ~stream_reducer();

    //! Appends to `output` whatever the input so far allows.
    void process(const gr_complex* input, size_t count, std::vector<gr_complex>& output);
    //! Ends a burst or the stream, and appends all that was held back.
    void flush(std::vector<gr_complex>& output);

    //! After a `flush`, before the same signal comes again: all of it then gets the gain that its
    //! strongest part needed to meet full scale. The counters start again.
    void begin_second_pass();

    //! These two apply from the next stretch on.
    void set_evm_db(double evm_db);
    void set_full_scale(double full_scale);

    reducer_counters counters() const;
    //! What the latest stretch was multiplied by to reach full scale, or 1.
    double gain() const;

private:
    struct stages;
    std::unique_ptr<stages> d_stages;
};

} // namespace gr::slm
