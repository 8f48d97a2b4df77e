// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer/pulse_design.h"

#include "common/complex_math.h"

#include <algorithm>
#include <cstdint>
#include <numeric>

namespace gr::slm {
namespace {

//! A value for each bin, from the frequency -1/2 upwards.
using spectrum = std::vector<float>;

constexpr int fewest_bins = 32;
constexpr int most_bins = 2 * band_pulse::max_reach;
// With fewer periodograms, chance makes gaps in a band. More only cost time.
constexpr int fewest_periodograms = 11;
constexpr int most_periodograms = 32;
// The main lobe of a Hann window spreads a band's edge by this many bins.
constexpr int hann_spread = 2;
// If less of the power lies in bands wider than that, the bands cannot be told from tones.
constexpr double least_wide_share = 0.02;

// These three are powers against the density in the bands. Less than the first belongs to no band.
constexpr float least_in_band = 0.01F;
// Where the signal has less than this, the error is held under it...
constexpr float least_unchecked = 0.1F;
// ...or under this, which is -58 dB.
constexpr float negligible = 1.6e-6F;
// Error of this share of the signal's density raises it by 0.3 dB.
constexpr float tolerated_share = 0.07F;
// A shorter pulse is faster but fills less of the bands. Losing 5% costs at most 0.05 dB of peak.
constexpr double least_filled = 0.945;
constexpr double least_filled_by_brief = 0.8;
// Brief pulses make less than this many times the budget of the error: a tenth of it at -19 dB.
constexpr double brief_share_per_budget = 8;

//! By Welch's method, with a Hann window.
spectrum density_of(const gr_complex* samples, int count, int bins, fft_cache& ffts)
{
    std::vector<float> window(bins);
    for (int n = 0; n < bins; ++n) {
        window[n] = 1 - static_cast<float>(std::cos(two_pi * (n + 0.5) / bins));
    }
    fft_plan& fft = ffts.forward(bins);
    spectrum density(bins);
    const int steps = std::clamp(2 * count / bins - 1, 1, most_periodograms - 1);
    for (int64_t step = 0; step <= steps; ++step) {
        const gr_complex* part = samples + step * (count - bins) / steps;
        std::transform(part, part + bins, window.begin(), fft.in(), std::multiplies<>());
        fft.execute();
        std::transform(density.begin(), density.end(), fft.out(), density.begin(),
                       [](float sum, gr_complex value) { return sum + power(value); });
    }
    std::rotate(density.begin(), density.begin() + bins / 2, density.end());
    return density;
}

//! Each bin becomes the least within `reach` bins of it.
spectrum narrowed(spectrum values, int reach)
{
    const int bins = static_cast<int>(values.size());
    for (int done = 0; done < reach;) {
        const int step = std::min(done + 1, reach - done);
        const spectrum before = values;
        for (int bin = step; bin < bins; ++bin) {
            values[bin] = std::min(values[bin], before[bin - step]);
        }
        for (int bin = step; bin < bins; ++bin) {
            values[bin - step] = std::min(values[bin - step], before[bin]);
        }
        done += step;
    }
    return values;
}

double sum_of(const spectrum& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0);
}

//! Half of the power lies in bins that are denser than this.
float typical_density(spectrum density)
{
    std::sort(density.begin(), density.end());
    double rest = sum_of(density) / 2;
    return *std::find_if(density.begin(), density.end() - 1,
                         [&](float value) { return (rest -= value) < 0; });
}

//! In bins. A pulse lowers a peak by d with an energy of d^2 over this width, so wide is good.
double width_of(const spectrum& amplitudes)
{
    const double sum = sum_of(amplitudes);
    const double energy =
        std::inner_product(amplitudes.begin(), amplitudes.end(), amplitudes.begin(), 0.0);
    return energy > 0 ? sum * sum / energy : 0;
}

//! Kaiser's formulas for a window that weakens the stop band by `attenuation_db`.
class kaiser_window
{
public:
    explicit kaiser_window(double attenuation_db) : d_db(std::max(attenuation_db, 30.0)) {}

    //! How far a window of `reach` samples a side spreads an edge, in cycles a sample.
    double spread(int reach) const { return (d_db - 7.95) / (14.36 * 4 * reach); }

    //! From the middle to one end.
    std::vector<float> half(int reach) const
    {
        const double beta = 0.5842 * std::pow(d_db - 21, 0.4) + 0.07886 * (d_db - 21);
        std::vector<float> values(reach + 1);
        for (int n = 0; n <= reach; ++n) {
            // The series of the Bessel function I0(x), in which q = (x / 2)^2.
            const double q = beta * beta / 4 * (1 - std::pow(static_cast<double>(n) / reach, 2));
            double term = 1;
            for (int k = 1; term > 1e-6; ++k) {
                values[n] += static_cast<float>(term);
                term *= q / (k * k);
            }
        }
        return values;
    }

private:
    double d_db;
};

class designer
{
public:
    //! `density` is 1 in a typical band, and may show an edge `blur` bins too far out.
    designer(const spectrum& density, int blur, double budget, fft_cache& ffts)
        : d_bins(static_cast<int>(density.size())),
          d_blur(blur),
          d_error(budget * sum_of(density)),
          d_brief_share(std::max(brief_share_per_budget * budget, 0.1)),
          d_window(10 * std::log10(2 * budget / negligible)),
          d_surely_there(narrowed(density, blur)),
          d_wanted(d_bins),
          d_ffts(ffts)
    {
        // A large error would show on a band's weak shoulders, so those then take none.
        const double least = std::clamp<double>(1.5 * budget, least_in_band, least_unchecked);
        std::transform(density.begin(), density.end(), d_wanted.begin(), [&](float value) {
            return value > least ? std::sqrt(std::min(value, 1.0F)) : 0;
        });
    }

    std::optional<band_pulse> design() const
    {
        const std::optional<fitted> main = fit(shortest_reach(least_filled), d_error);
        if (!main) {
            return std::nullopt;
        }
        std::optional<fitted> brief;
        // Where they would make most of the error, there is nothing to gain by them.
        if (d_brief_share < 0.5) {
            brief = fit(shortest_reach(least_filled_by_brief), d_brief_share * d_error);
        }
        return band_pulse{main->shape, brief ? brief->shape : main->shape,
                          static_cast<float>(main->width / d_bins)};
    }

private:
    struct fitted {
        pulse shape;
        double width;
    };

    std::optional<fitted> fit(int reach, double error) const
    {
        const std::vector<float> window = d_window.half(reach * points_per_sample);
        const int enough = spread(reach) + d_blur;
        for (int margin = 0;; margin = std::min(margin + 1 + enough / 4, enough)) {
            const spectrum amplitudes = amplitudes_for(reach, margin);
            const double width = width_of(amplitudes);
            if (width == 0) {
                return std::nullopt;
            }
            pulse shape = windowed(amplitudes, window);
            // At the last margin, only a pulse that is nearly all window can still leak much.
            if (stays_inside(shape, error) || (margin == enough && width > 3 * hann_spread)) {
                return fitted{std::move(shape), width};
            }
            if (margin == enough) {
                return std::nullopt;
            }
        }
    }

    int spread(int reach) const
    {
        return static_cast<int>(std::ceil(d_window.spread(reach) * d_bins));
    }

    spectrum amplitudes_for(int reach, int margin) const
    {
        spectrum amplitudes = narrowed(d_wanted, margin);
        // What spread past half the sample rate would fold back, and miss the peak.
        const int edge = std::min(spread(reach), d_bins / 2);
        std::fill_n(amplitudes.begin(), edge + 1, 0.0F);
        std::fill_n(amplitudes.rbegin(), edge, 0.0F);
        return amplitudes;
    }

    //! In samples on each side.
    int shortest_reach(double filled) const
    {
        const auto width = [&](int reach) {
            return width_of(amplitudes_for(reach, spread(reach)));
        };
        int reach = d_bins / 2;
        const double least = filled * width(reach);
        while (reach > fewest_bins / 4 && least > 0 && width(reach / 2) >= least) {
            reach /= 2;
        }
        return reach;
    }

    pulse windowed(const spectrum& amplitudes, const std::vector<float>& window) const
    {
        const int points = d_bins * points_per_sample;
        fft_plan& ifft = d_ffts.inverse(points);
        std::fill_n(ifft.in(), points, gr_complex{});
        for (int bin = 0; bin < d_bins; ++bin) {
            ifft.in()[bin_of(bin - d_bins / 2, points)] = amplitudes[bin];
        }
        ifft.execute();
        const int reach = static_cast<int>(window.size()) - 1;
        std::vector<gr_complex> values(2 * reach + 1);
        for (int n = -reach; n <= reach; ++n) {
            values[reach + n] = ifft.out()[bin_of(n, points)] * window[std::abs(n)];
        }
        return pulse(values);
    }

    bool stays_inside(const pulse& shape, double total_error) const
    {
        fft_plan& fft = d_ffts.forward(d_bins);
        shape.fold_samples(fft.in(), d_bins);
        fft.execute();
        const double per_power = total_error / (mean_power(fft.out(), d_bins) * d_bins);
        for (int bin = 0; bin < d_bins; ++bin) {
            const double error = per_power * power(fft.out()[bin_of(bin - d_bins / 2, d_bins)]);
            const float there = d_surely_there[bin];
            if (there < least_unchecked && error > tolerated_share * there + negligible) {
                return false;
            }
        }
        return true;
    }

    int d_bins;
    int d_blur;
    //! The error's density, summed over the bins.
    double d_error;
    double d_brief_share;
    kaiser_window d_window;
    spectrum d_surely_there;
    spectrum d_wanted;
    fft_cache& d_ffts;
};

} // namespace

std::optional<band_pulse>
pulse_for_signal(const gr_complex* samples, int count, double budget, fft_cache& ffts)
{
    const int finest = power_of_two_below(2 * count / (fewest_periodograms + 1), //
                                          fewest_bins, most_bins);
    // A signal that repeats has a spectrum of lines, which only wider bins join into bands.
    for (int bins = finest; bins >= fewest_bins && bins <= count; bins /= 2) {
        spectrum density = density_of(samples, count, bins, ffts);
        // Narrowing removes tones, such as a DC offset, which would pass for the strongest band.
        const spectrum wide = narrowed(density, hann_spread);
        if (sum_of(wide) <= least_wide_share * sum_of(density)) {
            continue;
        }
        const float typical = typical_density(wide);
        for (float& value : density) {
            value /= typical;
        }
        if (auto found = designer(density, hann_spread, budget, ffts).design()) {
            return found;
        }
    }
    return std::nullopt;
}

std::optional<band_pulse>
pulse_for_bands(const std::vector<std::pair<double, double>>& bands, double budget, fft_cache& ffts)
{
    spectrum density(most_bins);
    for (int bin = 0; bin < most_bins; ++bin) {
        const double frequency = static_cast<double>(bin) / most_bins - 0.5;
        for (const auto& [low, high] : bands) {
            density[bin] = low <= frequency && frequency <= high ? 1 : density[bin];
        }
    }
    return designer(density, 0, budget, ffts).design();
}

} // namespace gr::slm
