// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/require.h"
#include "reducer/cross_fade.h"
#include "reducer/full_scale_gain.h"

#include <gnuradio/slm/peak_canceller.h>
#include <gnuradio/slm/stream_reducer.h>

namespace gr::slm {

struct stream_reducer::stages {
    explicit stages(const reducer_settings& settings)
        : lookahead(settings.lookahead),
          cutter(lookahead),
          reducer(settings.bands)
    {
    }

    stretch_cutter::receiver appending_to(std::vector<gr_complex>& output)
    {
        return [this, &output](const stretch& part) {
            const reduced_stretch found = reducer.reduce(part);
            fade.join(part);
            const int count = part.length - part.overlap;
            output.insert(output.end(), part.samples, part.samples + count);
            if (found.energy == 0) {
                return;
            }
            counters.outliers += found.outliers.size();
            counters.unchanged += found.is_changed ? 0 : count;
            if (full_scale > 0) {
                level.apply(&output[output.size() - count], count, found, full_scale);
            }
        };
    }

    int lookahead;
    stretch_cutter cutter;
    stretch_reducer reducer;
    cross_fade fade;
    full_scale_gain level;
    double full_scale = 0;
    reducer_counters counters;
};

stream_reducer::stream_reducer(const reducer_settings& settings)
    : d_stages(std::make_unique<stages>(settings))
{
    require_range("lookahead", settings.lookahead, reducer_settings::min_lookahead,
                  reducer_settings::max_lookahead);
    for (const auto& [low, high] : settings.bands) {
        require(-0.5 <= low && low < high && high <= 0.5,
                "bands must each run upwards, within half the sample rate on either side of zero");
    }
    set_evm_db(settings.evm_db);
    set_full_scale(settings.full_scale);
}

stream_reducer::~stream_reducer() = default;

void stream_reducer::process(const gr_complex* input, size_t count, std::vector<gr_complex>& output)
{
    d_stages->cutter.push(input, count, d_stages->appending_to(output));
}

void stream_reducer::flush(std::vector<gr_complex>& output)
{
    d_stages->cutter.flush(d_stages->appending_to(output));
}

void stream_reducer::begin_second_pass()
{
    d_stages->level.hold();
    d_stages->counters = {};
    d_stages->cutter = stretch_cutter(d_stages->lookahead);
}

void stream_reducer::set_evm_db(double evm_db)
{
    require(evm_db <= max_evm_db, "evm_db must be at most -8, such as -20");
    d_stages->reducer.set_evm_db(evm_db);
}

void stream_reducer::set_full_scale(double full_scale)
{
    require(full_scale >= 0 && full_scale <= 1e9,
            "full_scale must be an amplitude such as 1, or 0 to keep the scale");
    d_stages->full_scale = full_scale;
}

reducer_counters stream_reducer::counters() const
{
    reducer_counters counters = d_stages->counters;
    counters.not_finite = d_stages->cutter.not_finite();
    return counters;
}

double stream_reducer::gain() const
{
    return d_stages->full_scale > 0 ? d_stages->level.gain() : 1;
}

} // namespace gr::slm
