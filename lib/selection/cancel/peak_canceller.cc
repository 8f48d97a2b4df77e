// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"
#include "common/fft_plan.h"
#include "common/require.h"
#include "common/sample_kernels.h"
#include "selection/cancel/empty_bins.h"
#include "selection/cancel/excess_kernels.h"

#include <gnuradio/slm/codebook.h>
#include <gnuradio/slm/peak_canceller.h>

#include <algorithm>

namespace gr::slm {
namespace {

// Each round aims below the ceiling, or it would never get there. A small margin costs the least
// error, and one that grows after some rounds ends even a hard symbol.
constexpr float least_margin = 0.04F;
constexpr float most_margin = 0.4F;
constexpr int rounds_at_least_margin = 3;
constexpr float margin_growth = 1.3F;
constexpr int most_rounds = 24;
// Once carriers are at their limit, a wide margin would waste the rest on samples that already fit.
constexpr float most_limited_margin = 0.08F;
constexpr int most_limited_rounds = 48;
// Between these, no power on the way overflows or vanishes.
constexpr float least_power = 1e-15F;
constexpr float most_power = 1e15F;

} // namespace

class peak_canceller::state
{
public:
    explicit state(int fft_len)
        : samples(fft_len * oversample),
          d_fft_len(fft_len),
          d_count(fft_len * oversample),
          d_end((fft_len / 2 + 7) / 8 * 8),
          d_forward(d_count, fft_plan::direction::forward),
          d_inverse(d_count, fft_plan::direction::inverse),
          d_open(2 * d_end),
          d_data(2 * d_end),
          d_errors(2 * d_end)
    {
    }

    float cancel(gr_complex* symbol,
                 const carrier_layout* layout,
                 float ceiling,
                 float clip_depth,
                 float max_error)
    {
        const int half = d_fft_len / 2;
        std::copy_n(symbol, half, d_inverse.in());
        std::copy_n(symbol + half, half, d_inverse.in() + d_count - half);
        d_inverse.execute();
        std::copy_n(d_inverse.out(), d_count, samples.begin());
        if (!(ceiling > least_power && kernels::energy(symbol, d_fft_len) < most_power)) {
            return 0;
        }
        const float peak = kernels::peak_power(samples.data(), d_count);
        if (peak <= ceiling) {
            return 0;
        }
        const kernels::band bins = open_data_bins(symbol, layout);
        if (bins.data_energy < least_power) {
            return 0;
        }
        run_rounds(bins, peak, ceiling, clip_depth, max_error);
        std::transform(symbol, symbol + half, d_errors.begin(), symbol, std::minus<>());
        std::transform(symbol + half, symbol + d_fft_len, d_errors.end() - half, symbol + half,
                       std::minus<>());
        return kernels::energy(d_errors.data(), 2 * d_end);
    }

    volk::vector<gr_complex> samples;

private:
    static float* parts(volk::vector<gr_complex>& values)
    {
        return reinterpret_cast<float*>(values.data());
    }

    kernels::band open_data_bins(const gr_complex* symbol, const carrier_layout* layout)
    {
        std::fill(d_open.begin(), d_open.end(), gr_complex{});
        std::fill(d_data.begin(), d_data.end(), gr_complex{});
        const float empty = empty_bin_power(symbol, d_fft_len);
        const int gap = 2 * d_end - d_fft_len;
        const int count =
            layout != nullptr ? static_cast<int>(layout->data_bins().size()) : d_fft_len;
        for (int n = 0; n < count; ++n) {
            const int bin = layout != nullptr ? layout->data_bins()[n] : n;
            const int place = 2 * bin < d_fft_len ? bin : bin + gap;
            if (power(symbol[bin]) > empty) {
                d_open[place] = {1, 1};
                d_data[place] = symbol[bin];
            }
        }
        return {d_end, d_count - d_end, parts(d_open), parts(d_data),
                kernels::energy(d_data.data(), 2 * d_end)};
    }

    void run_rounds(
        const kernels::band& bins, float peak, float ceiling, float clip_depth, float max_error)
    {
        std::fill(d_errors.begin(), d_errors.end(), gr_complex{});
        gr_complex* excess = d_forward.in();
        float least = least_margin * (1 + clip_depth / 2);
        float most = most_margin;
        int rounds = most_rounds;
        for (int round = 0; peak > ceiling && round < rounds; ++round) {
            const float margin = std::min(least + clip_depth * (peak / ceiling - 1), most);
            kernels::take_excess(samples.data(), ceiling * (1 - margin), d_count, excess);
            d_forward.execute();
            const float strength = kernels::keep_on_data(bins, d_forward.out(), d_inverse.in());
            d_inverse.execute();
            // The least-squares step that cancels the excess at the samples that have one.
            const float reach = kernels::energy_at_excess(d_inverse.out(), excess, d_count);
            const float step = bounded(strength / reach, 0, 1);
            kernels::add_band(bins, d_inverse.in(), step, parts(d_errors));
            peak = kernels::correct(samples.data(), d_inverse.out(), step, d_count);
            if (max_error < no_error_limit &&
                kernels::peak_power(d_errors.data(), 2 * d_end) > max_error * max_error) {
                peak = limit_errors(max_error);
                most = most_limited_margin;
                rounds = most_limited_rounds;
            }
            least *= round < rounds_at_least_margin ? 1 : margin_growth;
        }
    }

    //! Takes back the part of each error beyond `max_error`, and returns the new peak. Later rounds
    //! make up for it on the other carriers.
    float limit_errors(float max_error)
    {
        gr_complex* spectrum = d_inverse.in();
        for (int place = 0; place < 2 * d_end; ++place) {
            const float size = std::sqrt(power(d_errors[place]));
            const gr_complex beyond =
                size > max_error ? d_errors[place] * (1 - max_error / size) : 0;
            d_errors[place] -= beyond;
            spectrum[place < d_end ? place : place + d_count - 2 * d_end] = beyond;
        }
        d_inverse.execute();
        return kernels::correct(samples.data(), d_inverse.out(), -1, d_count);
    }

    const int d_fft_len;
    const int d_count;
    //! The bins at each end of the spectrum that the kernels work on.
    const int d_end;
    fft_plan d_forward;
    fft_plan d_inverse;
    volk::vector<gr_complex> d_open;
    volk::vector<gr_complex> d_data;
    volk::vector<gr_complex> d_errors;
};

peak_canceller::peak_canceller(int fft_len)
{
    require_range("fft_len", fft_len, codebook::min_fft_len, codebook::max_fft_len);
    require(fft_len % 4 == 0, "fft_len must be a multiple of 4");
    d_state = std::make_unique<state>(fft_len);
}

peak_canceller::~peak_canceller() = default;

float peak_canceller::cancel(gr_complex* symbol,
                             const carrier_layout* layout,
                             float ceiling,
                             float clip_depth,
                             float max_error)
{
    return d_state->cancel(symbol, layout, ceiling, bounded(clip_depth, 0, 1),
                           bounded(max_error, 0, no_error_limit));
}

const gr_complex* peak_canceller::samples() const
{
    return d_state->samples.data();
}

} // namespace gr::slm
