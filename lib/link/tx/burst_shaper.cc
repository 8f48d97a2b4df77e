// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tx/burst_shaper.h"

#include "common/complex_math.h"
#include "common/wide_loops.h"
#include "link/frame/frame.h"

#include <gnuradio/slm/symbol_selector.h>

#include <algorithm>

namespace gr::slm {
namespace {

// Just short of 1, so that no way of rounding a magnitude finds more than full scale.
constexpr float most_power = 1 - 1e-6F;

//! Returns how many samples it cut back.
uint64_t limit(gr_complex* samples, int count)
{
    int over = 0;
    for (int n = 0; n < count; ++n) {
        over += power(samples[n]) > most_power ? 1 : 0;
    }
    if (over > 0) {
        std::transform(samples, samples + count, samples, [](gr_complex x) {
            return x * (power(x) > most_power ? most_power / std::sqrt(power(x)) : 1);
        });
    }
    return over;
}

} // namespace

burst_shaper::burst_shaper(const waveform& wave, int interpolation)
    : d_body_len(wave.fft_len() * interpolation),
      d_prefix_len(wave.prefix() * interpolation),
      d_preamble(waveform::preamble_symbols * d_body_len)
{
    for (int n = 0, overlap = wave.window() * interpolation; n < overlap; ++n) {
        d_fade_in.push_back(fade_in(n, overlap));
    }
    symbol_selector plain(codebook::deterministic(wave.fft_len(), 1), 4);
    for (int number = 0; number < waveform::preamble_symbols; ++number) {
        const float papr_db = plain.select(&wave.preamble()[number * wave.fft_len()]).papr_db;
        d_preamble_peak =
            std::pow(10.0F, papr_db / 10) * static_cast<float>(wave.carriers().size());
        plain.synthesize(interpolation, &d_preamble[number * d_body_len]);
    }
}

void burst_shaper::start(size_t symbols, float gain)
{
    d_gain = gain;
    d_burst.resize((waveform::preamble_symbols + symbols) * (d_prefix_len + d_body_len) +
                   d_fade_in.size());
    std::fill_n(d_burst.begin(), d_fade_in.size(), gr_complex{});
    d_next = d_burst.data();
    for (int number = 0; number < waveform::preamble_symbols; ++number) {
        append(&d_preamble[number * d_body_len]);
    }
}

//! The start of the prefix fades in over the cyclic suffix that the last symbol left.
SLM_WIDE_LOOPS void burst_shaper::append(const gr_complex* body, int stride)
{
    gr_complex* own = d_next + d_prefix_len;
    const float gain = d_gain;
    if (stride == 1) {
        std::transform(body, body + d_body_len, own, [gain](gr_complex x) { return gain * x; });
    } else {
        for (int n = 0; n < d_body_len; ++n) {
            own[n] = gain * body[n * stride];
        }
    }
    const auto overlap = static_cast<int>(d_fade_in.size());
    gr_complex* suffix = own + d_body_len;
    const gr_complex* prefix = suffix - d_prefix_len;
    for (int n = 0; n < overlap; ++n) {
        d_next[n] += d_fade_in[n] * prefix[n];
        suffix[n] = (1 - d_fade_in[n]) * own[n];
    }
    std::copy(prefix + overlap, prefix + d_prefix_len, d_next + overlap);
    d_next = suffix;
}

SLM_WIDE_LOOPS uint64_t burst_shaper::finish()
{
    constexpr size_t stretch = 1024;
    uint64_t limited = 0;
    for (size_t first = 0; first < d_burst.size(); first += stretch) {
        limited +=
            limit(&d_burst[first], static_cast<int>(std::min(stretch, d_burst.size() - first)));
    }
    return limited;
}

} // namespace gr::slm
