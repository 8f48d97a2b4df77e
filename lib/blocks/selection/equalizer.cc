// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/selection/pilot_watch.h"
#include "blocks/selection/symbol_stream.h"
#include "common/complex_math.h"
#include "common/require.h"
#include "selection/detect/slicer.h"

#include <gnuradio/logger.h>
#include <gnuradio/slm/equalizer.h>
#include <gnuradio/slm/symbol_recoverer.h>

#include <mutex>

namespace gr::slm {
namespace {

// A symbol this far from what was sent is an impulse or a fault, and says nothing of the channel.
constexpr float wildest_power_ratio = 100;

class equalizer_impl final : public equalizer
{
public:
    equalizer_impl(const codebook::sptr& book,
                   const carrier_layout::sptr& layout,
                   const std::vector<gr_complex>& points,
                   int symbols_skipped,
                   float alpha,
                   bool shifted)
        : equalizer(book->fft_len()),
          d_layout(layout),
          d_symbols_skipped(symbols_skipped),
          d_alpha(alpha),
          d_shifted(shifted),
          d_recoverer(book, layout, points, true),
          d_watch(layout),
          d_channel(d_fft_len, 1),
          d_symbol(d_fft_len),
          d_number(symbols_skipped)
    {
        if (!points.empty()) {
            d_slicer = std::make_unique<slicer>(points);
        }
    }

    void reset() override
    {
        std::fill(d_channel.begin(), d_channel.end(), 1);
        d_number = d_symbols_skipped;
    }

    void equalize(gr_complex* frame,
                  int count,
                  const std::vector<gr_complex>& initial_taps,
                  const std::vector<tag_t>& /*tags*/) override
    {
        if (initial_taps.size() == d_channel.size()) {
            reorder(initial_taps.data(), d_fft_len, d_shifted, d_channel.data());
        }
        d_indices.clear();
        for (int n = 0; n < count; ++n, ++d_number, frame += d_fft_len) {
            reorder(frame, d_fft_len, d_shifted, d_symbol.data());
            d_recoverer.set_channel(d_channel.data());
            d_recoverer.equalize(d_symbol.data());
            const detection found = d_recoverer.recover(d_symbol.data(), d_number);
            if (d_watch.is_alarmed_by(d_symbol.data(), d_number, found.phase)) {
                gr::logger("slm_equalizer").warn("{}", pilot_watch::warning);
            }
            follow_channel(found.phase);
            d_indices.push_back(found.index);
            reorder(d_symbol.data(), d_fft_len, d_shifted, frame);
        }
        const std::lock_guard lock(d_mutex);
        d_last_indices = d_indices;
    }

    void get_channel_state(std::vector<gr_complex>& taps) override
    {
        taps.resize(d_fft_len);
        reorder(d_channel.data(), d_fft_len, d_shifted, taps.data());
    }

    std::vector<int> last_indices() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_last_indices;
    }

private:
    void follow_channel(float phase)
    {
        const gr_complex turn = phasor(phase);
        for (gr_complex& gain : d_channel) {
            gain *= turn;
        }
        const std::vector<gr_complex>& known = d_layout->known_symbols(d_number);
        for (size_t n = 0; n < known.size(); ++n) {
            follow_bin(d_layout->known_bins()[n], known[n]);
        }
        if (d_slicer) {
            for (const int bin : d_layout->data_bins()) {
                follow_bin(bin, d_slicer->nearest(d_symbol[bin]));
            }
        }
    }

    void follow_bin(int bin, gr_complex sent)
    {
        const gr_complex ratio = d_symbol[bin] * std::conj(sent) / power(sent);
        // An empty carrier, as in a frame's padding, must not pull the gain towards 0 either.
        if (power(ratio) < wildest_power_ratio && power(ratio) > 1 / wildest_power_ratio) {
            d_channel[bin] *= 1.0F + d_alpha * (ratio - 1.0F);
        }
    }

    const carrier_layout::sptr d_layout;
    const int d_symbols_skipped;
    const float d_alpha;
    const bool d_shifted;
    symbol_recoverer d_recoverer;
    pilot_watch d_watch;
    std::unique_ptr<slicer> d_slicer;
    std::vector<gr_complex> d_channel;
    std::vector<gr_complex> d_symbol;
    std::vector<int> d_indices;
    size_t d_number;

    mutable std::mutex d_mutex;
    std::vector<int> d_last_indices;
};

} // namespace

equalizer::sptr equalizer::make(const codebook::sptr& book,
                                const carrier_layout::sptr& layout,
                                const std::vector<gr_complex>& points,
                                int symbols_skipped,
                                float alpha,
                                bool shifted)
{
    require(book != nullptr, "codebook is missing");
    require(symbols_skipped >= 0, "symbols_skipped must not be negative");
    require(alpha >= 0 && alpha <= 1, "alpha must be from 0 to 1");
    return std::make_shared<equalizer_impl>(book, layout, points, symbols_skipped, alpha, shifted);
}

} // namespace gr::slm
