// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/require.h"
#include "radio/resampler.h"

#include <gnuradio/blocks/rotator.h>
#include <gnuradio/slm/rate_converter.h>

#include <algorithm>
#include <optional>

namespace gr::slm {
namespace {

constexpr int filter_span = 24;

} // namespace

struct rate_converter::stages {
    std::optional<blocks::rotator> mixer;
    std::optional<resampler> filter;
    std::vector<gr_complex> mixed;
};

rate_converter::rate_converter(double input_rate, double output_rate, double offset)
    : d_stages(std::make_unique<stages>())
{
    const double step = input_rate / output_rate;
    require(input_rate > 0 && step <= max_ratio && step * max_ratio >= 1,
            "the two sample rates must be positive and within a factor of " +
                std::to_string(max_ratio) + " of each other");
    require(std::abs(offset) <= input_rate / 2,
            "the offset must be within half of the radio's sample rate");
    if (offset != 0) {
        d_stages->mixer.emplace().set_phase_incr(
            gr_complex(std::polar(1.0, -2 * M_PI * offset / input_rate)));
    }
    // Drivers give rates such as 3999999.99 for 4000000; no receiver can tell these apart.
    if (std::abs(step - 1) > 1e-7) {
        d_stages->filter.emplace(step, std::min(1.0, 1 / step), filter_span);
    }
}

rate_converter::~rate_converter() = default;

void rate_converter::process(const gr_complex* input, size_t count, std::vector<gr_complex>& output)
{
    auto& [mixer, filter, mixed] = *d_stages;
    if (mixer && count > 0) {
        mixed.resize(count);
        mixer->rotateN(mixed.data(), input, static_cast<int>(count));
        input = mixed.data();
    }
    if (filter) {
        filter->process(input, count, output);
    } else {
        output.insert(output.end(), input, input + count);
    }
}

void rate_converter::flush(std::vector<gr_complex>& output)
{
    if (auto& filter = d_stages->filter) {
        const std::vector<gr_complex> zeros(2 * filter->lookahead());
        filter->process(zeros.data(), zeros.size(), output);
    }
}

} // namespace gr::slm
