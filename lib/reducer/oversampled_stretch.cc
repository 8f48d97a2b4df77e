// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer/oversampled_stretch.h"

#include "common/complex_math.h"
#include "common/sample_kernels.h"
#include "common/wide_loops.h"
#include "reducer/any_scale.h"
#include "reducer/peak_kernels.h"
#include "reducer/pulse_design.h"

#include <array>

namespace gr::slm {
namespace {

// The FFTs overlap by up to this much at each end. It is long because an OFDM signal's steps
// between symbols ring far; the peaks of DVB-T come out right within 0.01 dB.
constexpr int longest_overlap = 384;
constexpr int longest_fft = 4096;
constexpr int shortest_fft = 512;
// Half of a filter that finds what lies midway between points of twice the sample rate. By least
// squares over the band of the samples, where it errs by -71 dB.
constexpr std::array midway_taps{0.6098574F, -0.1427027F, 0.0394936F, -0.0067902F};
constexpr int midway_reach = 2;
// Farther neighbours have little effect on the points inside.
constexpr int restored_neighbours = 24;
// A much stronger neighbour is limited to this, or its ringing would pass for peaks.
constexpr double strongest_neighbour = 8;

pulse sinc_pulse()
{
    constexpr int reach = 32 * points_per_sample;
    std::vector<gr_complex> values(2 * reach + 1, 1);
    for (int n = 1; n <= reach; ++n) {
        const double angle = M_PI * n / points_per_sample;
        const double taper = std::cos(M_PI / 2 * n / reach);
        values[reach - n] = values[reach + n] = static_cast<float>(taper * std::sin(angle) / angle);
    }
    return pulse(values);
}

std::vector<gr_complex> half_advance(int length)
{
    std::vector<gr_complex> response(length);
    for (int bin = 0; bin < length; ++bin) {
        response[bin] = phasor(M_PI * carrier_of(bin, length) / length);
    }
    // Half the sample rate is as much a positive frequency as a negative one.
    response[length / 2] = 0;
    return response;
}

//! 1 + boost P(f) / max P, where P is the pulse's spectrum; with the scale of an inverse FFT.
std::vector<gr_complex>
boosting_response(const pulse* shape, float boost, fft_plan& fft, int length)
{
    const float unit = 1.0F / static_cast<float>(length);
    std::vector<gr_complex> response(length, unit);
    if (shape != nullptr) {
        shape->fold_samples(fft.in(), length);
        fft.execute();
        const float scale = unit * boost / std::sqrt(kernels::peak_power(fft.out(), length));
        std::transform(fft.out(), fft.out() + length, response.begin(),
                       [&](gr_complex value) { return unit + scale * value.real(); });
    }
    return response;
}

SLM_WIDE_LOOPS void split(const gr_complex* samples, int count, float* real, float* imag)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
#pragma omp simd
    for (int n = 0; n < count; ++n) {
        real[n] = parts[2 * n];
        imag[n] = parts[2 * n + 1];
    }
}

//! Of the sequence a[0], b[0], a[1], b[1], ..., the values midway between a[n] and b[n].
SLM_WIDE_LOOPS void midway(const float* a, const float* b, int count, float* between)
{
    static_assert(midway_taps.size() == 4);
#pragma omp simd
    for (int n = 0; n < count; ++n) {
        between[n] = midway_taps[0] * (a[n] + b[n]) + midway_taps[1] * (b[n - 1] + a[n + 1]) +
                     midway_taps[2] * (a[n - 1] + b[n + 1]) +
                     midway_taps[3] * (b[n - 2] + a[n + 2]);
    }
}

SLM_WIDE_LOOPS float
highest_points(const point_planes& signal, int first, int count, float* amplitudes)
{
    std::array<const float*, points_per_sample> real{};
    std::array<const float*, points_per_sample> imag{};
    for (int phase = 0; phase < points_per_sample; ++phase) {
        real[phase] = signal.real(phase) + first;
        imag[phase] = signal.imag(phase) + first;
    }
    const auto power = [&](int phase, int n) {
        return real[phase][n] * real[phase][n] + imag[phase][n] * imag[phase][n];
    };
    const auto higher = [](float a, float b) { return a > b ? a : b; };
    float peak = 0;
#pragma omp simd reduction(max : peak)
    for (int n = 0; n < count; ++n) {
        amplitudes[n] =
            std::sqrt(higher(higher(power(0, n), power(1, n)), higher(power(2, n), power(3, n))));
        peak = higher(amplitudes[n], peak);
    }
    return peak;
}

SLM_WIDE_LOOPS oversampled_stretch::difference
difference_of(const gr_complex* x, const float* real, const float* imag, int count)
{
    const auto* parts = reinterpret_cast<const float*>(x);
    float input_energy = 0;
    float along = 0;
    float energy = 0;
#pragma omp simd reduction(+ : input_energy, along, energy)
    for (int n = 0; n < count; ++n) {
        const float a = parts[2 * n];
        const float b = parts[2 * n + 1];
        input_energy += a * a + b * b;
        along += (real[n] - a) * a + (imag[n] - b) * b;
        energy += (real[n] - a) * (real[n] - a) + (imag[n] - b) * (imag[n] - b);
    }
    return {input_energy, along, energy};
}

SLM_WIDE_LOOPS void
mix(const float* real, const float* imag, int count, float scale, float old_share, float* parts)
{
#pragma omp simd
    for (int n = 0; n < count; ++n) {
        parts[2 * n] = old_share * parts[2 * n] + scale * real[n];
        parts[2 * n + 1] = old_share * parts[2 * n + 1] + scale * imag[n];
    }
}

} // namespace

oversampled_stretch::oversampled_stretch() : d_sinc(sinc_pulse()) {}

void oversampled_stretch::load(const stretch& source, double rms)
{
    d_length = source.length;
    d_rms = rms;
    d_input.resize(stretch::most_neighbours + d_length + longest_fft);
    gr_complex* x = &d_input[stretch::most_neighbours];
    std::fill_n(d_input.begin(), stretch::most_neighbours, gr_complex{});
    std::fill_n(x + d_length, longest_fft, gr_complex{});
    scale(source.samples, d_length, 1 / rms, x);
    for (const auto& [first, count] : {std::pair{-source.before, source.before}, //
                                       std::pair{d_length, source.after}}) {
        for (int n = first; n < first + count; ++n) {
            const std::complex<double> value = std::complex<double>(source.samples[n]) / rms;
            const double excess = std::sqrt(std::norm(value)) / strongest_neighbour;
            x[n] = gr_complex(value / std::max(excess, 1.0));
        }
    }
}

//! FFTs make twice the sample rate, from where a short filter is enough.
void oversampled_stretch::interpolate(const pulse* shape, float boost, fft_cache& ffts)
{
    const int length = power_of_two_below(2 * d_length, shortest_fft, longest_fft);
    const int overlap = std::min(length / 8, longest_overlap);
    fft_plan& fft = ffts.forward(length);
    fft_plan& ifft = ffts.inverse(length);
    std::vector<gr_complex>& advance = d_advances[length];
    if (advance.empty()) {
        advance = half_advance(length);
    }
    const std::vector<gr_complex> response = boosting_response(shape, boost, fft, length);
    // Pulses are added to the rest of the margin, but it is never read.
    d_points.reserve(d_length, band_pulse::max_reach + 2 * pulse::padding);

    const int last = d_length + restored_neighbours;
    const int step = length - 2 * (overlap + midway_reach);
    for (int first = -restored_neighbours; first < last; first += step) {
        const int count = std::min(step, last - first);
        const int start = first - midway_reach;
        std::copy_n(input() + start - overlap, length, fft.in());
        fft.execute();
        kernels::multiply(fft.out(), response.data(), length, ifft.in());
        for (const int phase : {0, 2}) {
            if (phase == 2) {
                kernels::multiply(ifft.in(), advance.data(), length, ifft.in());
            }
            ifft.execute();
            split(ifft.out() + overlap, count + 2 * midway_reach, d_points.real(phase) + start,
                  d_points.imag(phase) + start);
        }
        const auto fill = [&](const float* whole, float* quarter, const float* half, float* rest) {
            midway(whole + first, half + first, count, quarter + first);
            midway(half + first, whole + first + 1, count, rest + first);
        };
        fill(d_points.real(0), d_points.real(1), d_points.real(2), d_points.real(3));
        fill(d_points.imag(0), d_points.imag(1), d_points.imag(2), d_points.imag(3));
    }
}

void oversampled_stretch::mix_into(gr_complex* samples, double old_share, double new_share) const
{
    mix(d_points.real(0), d_points.imag(0), d_length, static_cast<float>(new_share * d_rms),
        static_cast<float>(old_share), reinterpret_cast<float*>(samples));
}

void oversampled_stretch::envelope(
    int first, int last, int cell, std::vector<float>& amplitudes, std::vector<float>& peaks) const
{
    amplitudes.resize(last - first);
    peaks.clear();
    for (int n = first; n < last; n += cell) {
        peaks.push_back(
            highest_points(d_points, n, std::min(cell, last - n), &amplitudes[n - first]));
    }
}

oversampled_stretch::difference oversampled_stretch::compare(int first, int last) const
{
    // Floats sum this many terms accurately.
    constexpr int batch = 2048;
    difference sums;
    for (int n = first; n < last; n += batch) {
        sums += difference_of(input() + n, d_points.real(0) + n, d_points.imag(0) + n,
                              std::min(batch, last - n));
    }
    return sums;
}

int oversampled_stretch::cancel(
    int first, int last, const pulse& shape, float ceiling, float tolerated)
{
    // The points just before the first sample rise and fall with it.
    const int start = first == 0 ? 1 - points_per_sample : first * points_per_sample;
    return kernels::cancel_peaks(d_points, start, last * points_per_sample, shape, ceiling,
                                 tolerated);
}

void oversampled_stretch::restore_neighbours()
{
    for (const int first : {-restored_neighbours, d_length}) {
        for (int n = first; n < first + restored_neighbours; ++n) {
            const int point = n * points_per_sample;
            if (const gr_complex change = input()[n] - d_points.at(point); power(change) > 1e-6F) {
                kernels::add_pulse(d_points, point, d_sinc, change);
            }
        }
    }
}

} // namespace gr::slm
