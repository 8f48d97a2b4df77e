// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/cancel/decision_distance.h"

#include "common/complex_math.h"
#include "selection/cancel/empty_bins.h"

#include <algorithm>
#include <utility>

namespace gr::slm {
namespace {

// One symbol may show only some of the points, as in a run of equal bytes.
constexpr int remembered_symbols = 128;
constexpr size_t most_powers = 128;
// Enough rings for 1024-QAM.
constexpr int most_rings = 128;
constexpr int least_psk_order = 4;
constexpr int most_psk_order = 32;
// Relative. Some of gr-digital's points have only four digits.
constexpr float same_ring = 0.01F;

} // namespace

decision_distance_estimator::decision_distance_estimator(int fft_len, carrier_layout::sptr layout)
    : d_fft_len(fft_len),
      d_layout(std::move(layout)),
      d_on_ring(fft_len)
{
}

float decision_distance_estimator::update(const gr_complex* symbol)
{
    read_powers(symbol);
    if (d_powers.empty()) {
        return no_error_limit;
    }
    if (++d_current.symbols > remembered_symbols) {
        d_previous = std::exchange(d_current, {});
    }
    const auto middle = d_powers.begin() + static_cast<long>(d_powers.size() / 2);
    std::nth_element(d_powers.begin(), middle, d_powers.end());
    const float ring_power = *middle;
    const auto on_ring = std::count_if(d_powers.begin(), d_powers.end(), [&](float each) {
        return std::abs(each - ring_power) < same_ring * ring_power;
    });
    float distance = no_error_limit;
    if (is_quorum(on_ring, d_powers.size())) {
        d_current.psk_order = std::max(d_current.psk_order, psk_order(symbol, ring_power));
        if (const int order = std::max(d_current.psk_order, d_previous.psk_order); order > 0) {
            distance = std::sqrt(ring_power) * phasor(two_pi / 2 / order).imag();
        }
    } else {
        d_current.qam_distance = std::min(d_current.qam_distance, qam_distance(ring_power));
    }
    return std::min({distance, d_current.qam_distance, d_previous.qam_distance});
}

void decision_distance_estimator::read_powers(const gr_complex* symbol)
{
    const float empty = empty_bin_power(symbol, d_fft_len);
    const int count = d_layout ? static_cast<int>(d_layout->data_bins().size()) : d_fft_len;
    d_bins.clear();
    for (int n = 0; n < count; ++n) {
        const int bin = d_layout ? d_layout->data_bins()[n] : n;
        if (power(symbol[bin]) > empty) {
            d_bins.push_back(bin);
        }
    }
    d_powers.clear();
    for (size_t n = 0; n < d_bins.size(); n += d_bins.size() / most_powers + 1) {
        d_powers.push_back(power(symbol[d_bins[n]]));
    }
}

bool decision_distance_estimator::is_quorum(size_t votes, size_t voters) const
{
    return 10 * votes >= (d_layout ? 9 : 7) * voters;
}

/*!
 * QAM's points are d * (a + jb), with a and b odd and d the decision distance. An odd square is
 * 1 mod 8, so every power is d^2 * (2 + 8m). This tries each m for the given ring.
 */
float decision_distance_estimator::qam_distance(float ring_power) const
{
    constexpr float tolerance = 1.0F / 32;
    constexpr float highest_ring = 1e6F;
    for (int ring = 0; ring < most_rings; ++ring) {
        const float unit = ring_power / static_cast<float>(2 + 8 * ring);
        const float scale = 1 / (8 * unit);
        const auto fitting = std::count_if(d_powers.begin(), d_powers.end(), [&](float each) {
            const float place = bounded(each * scale, 0, highest_ring);
            return std::abs(place - static_cast<float>(static_cast<int>(place)) - 0.25F) <
                   tolerance;
        });
        if (is_quorum(fitting, d_powers.size())) {
            return std::sqrt(unit);
        }
    }
    return no_error_limit;
}

/*!
 * A Class III candidate adds to each comb a phase that is linear in k, and a conventional one adds
 * quarter turns. The second difference z = x(k) * conj(x(k + 4))^2 * x(k + 8) is free of the first
 * kind, so z^M = 1 for M-PSK if M is a multiple of 4. Returns the least such M, or 0.
 */
int decision_distance_estimator::psk_order(const gr_complex* symbol, float ring_power)
{
    const float scale = 1 / std::sqrt(ring_power);
    std::fill(d_on_ring.begin(), d_on_ring.end(), gr_complex{});
    for (const int bin : d_bins) {
        const gr_complex point = scale * symbol[bin];
        d_on_ring[bin] = std::abs(power(point) - 1) < same_ring ? point : 0;
    }
    d_turns.clear();
    for (int bin = 0; bin + 8 < d_fft_len && d_turns.size() < most_powers; ++bin) {
        const gr_complex between = std::conj(d_on_ring[bin + 4]);
        const gr_complex turn = d_on_ring[bin] * between * between * d_on_ring[bin + 8];
        if (power(turn) > 0) {
            d_turns.push_back(turn * turn);
        }
    }
    for (int order = least_psk_order; order <= most_psk_order; order *= 2) {
        size_t votes = 0;
        for (gr_complex& turn : d_turns) {
            turn *= turn;
            votes += std::abs(turn.imag()) < 0.1F * turn.real() ? 1 : 0;
        }
        if (is_quorum(votes, d_turns.size())) {
            return order;
        }
    }
    return 0;
}

} // namespace gr::slm
