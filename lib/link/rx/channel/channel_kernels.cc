// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/channel/channel_kernels.h"

#include "common/sized_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/rx/channel/channel_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/split_vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::kernels::HWY_NAMESPACE {
using namespace gr::slm::HWY_NAMESPACE;
using namespace bin_vectors;
namespace {

template <class D>
HWY_INLINE float average_gains_by(D d,
                                  const std::vector<gr_complex>& received,
                                  const std::vector<gr_complex>& sent,
                                  carrier_phases first,
                                  carrier_phases onwards,
                                  gain_averages& averages)
{
    const int fft_len = static_cast<int>(averages.is_used.size());
    const auto end = static_cast<int>(sent.size());
    const float first_time = static_cast<float>(fft_len - end) / static_cast<float>(2 * fft_len);
    averages.derotated.resize(end);
    averages.sent.resize(end);
    const split_view<D> kept(averages.sent);
    const split_view<D> derotated(averages.derotated);
    carrier_turns<D> first_turns(first);
    carrier_turns<D> onward_turns(onwards);
    auto errors = hn::Zero(d);
    for (int carrier = -fft_len / 2; carrier < fft_len / 2; carrier += hn::Lanes(d)) {
        const int bin = bin_of(carrier, fft_len);
        const split<D> step = onward_turns.next();
        split<D> turn = first_turns.next();
        split<D> sum(hn::Zero(d), hn::Zero(d));
        split<D> trend = sum;
        auto time = hn::Set(d, first_time);
        auto energy = hn::Set(d, 1e-9F);
        for (int place = bin; place < end; place += fft_len) {
            const split<D> turned = split<D>(&received[place]).times(turn);
            const split<D> known(&sent[place]);
            const split<D> own = turned.times_conj(known);
            derotated.set(place, turned);
            kept.set(place, known);
            sum = sum.plus(own);
            trend = {hn::MulAdd(time, own.re, trend.re), hn::MulAdd(time, own.im, trend.im)};
            energy = hn::Add(energy, known.power());
            turn = turn.times(step);
            time = hn::Add(time, hn::Set(d, 1));
        }
        const auto share = hn::Div(hn::Set(d, 1), energy);
        const split<D> gain(hn::Mul(sum.re, share), hn::Mul(sum.im, share));
        split_view<D>(averages.gains).set(bin, gain);
        split_view<D>(averages.trend).set(bin, trend);

        auto error = hn::Zero(d);
        for (int place = bin; place < end; place += fft_len) {
            error = hn::Add(error, derotated.at(place).minus(kept.at(place).times(gain)).power());
        }
        errors = hn::MulAdd(error, hn::LoadU(d, &averages.is_used[bin]), errors);
    }
    return of_lanes<total::sum>(d, errors);
}

} // namespace

float average_gains(const std::vector<gr_complex>& received,
                    const std::vector<gr_complex>& sent,
                    carrier_phases first,
                    carrier_phases onwards,
                    gain_averages& averages)
{
    return fits_wide(static_cast<int>(averages.is_used.size()))
               ? average_gains_by(wide(), received, sent, first, onwards, averages)
               : average_gains_by(narrow(), received, sent, first, onwards, averages);
}

void sum_rows(const float* rows, const gr_complex* weights, int count, int length, row_sum& sum)
{
    // Four vectors at a time keep the processor busy while each sum waits for its last term.
    constexpr hn::CappedTag<float, longest_row / 4> d;
    constexpr int lanes = hn::MaxLanes(d);
    for (int first = 0; first < length; first += 4 * lanes) {
        hn::Vec<decltype(d)> re[4] = {hn::Zero(d), hn::Zero(d), hn::Zero(d), hn::Zero(d)};
        hn::Vec<decltype(d)> im[4] = {hn::Zero(d), hn::Zero(d), hn::Zero(d), hn::Zero(d)};
        for (int number = 0; number < count; ++number) {
            for (int n = 0; n < 4; ++n) {
                const auto values = hn::LoadU(d, rows + number * longest_row + first + n * lanes);
                re[n] = hn::MulAdd(values, hn::Set(d, weights[number].real()), re[n]);
                im[n] = hn::MulAdd(values, hn::Set(d, weights[number].imag()), im[n]);
            }
        }
        for (int n = 0; n < 4; ++n) {
            hn::StoreU(re[n], d, &sum.re[first + n * lanes]);
            hn::StoreU(im[n], d, &sum.im[first + n * lanes]);
        }
    }
}

} // namespace gr::slm::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::kernels {

HWY_EXPORT(average_gains);
HWY_EXPORT(sum_rows);

float average_gains(const std::vector<gr_complex>& received,
                    const std::vector<gr_complex>& sent,
                    carrier_phases first,
                    carrier_phases onwards,
                    gain_averages& averages)
{
    return HWY_DYNAMIC_DISPATCH(average_gains)(received, sent, first, onwards, averages);
}

void sum_rows(const float* rows, const gr_complex* weights, int count, int length, row_sum& sum)
{
    HWY_DYNAMIC_DISPATCH(sum_rows)(rows, weights, count, length, sum);
}

} // namespace gr::slm::kernels
#endif
