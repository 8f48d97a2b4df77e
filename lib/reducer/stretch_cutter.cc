// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer/stretch_cutter.h"

#include "common/complex_math.h"
#include "reducer/any_scale.h"

#include <algorithm>

namespace gr::slm {
namespace {

constexpr int cell_length = 256;
// This many zeros end a burst.
constexpr int shortest_silence = 32;
// A rise of 4.5 dB reaches this G in 512 samples, and one of 1.2 dB in 10,000. Lesser changes stay
// under one ceiling, which gives the lowest peak.
constexpr double least_evidence = 400;
// Only B n of n samples are independent at a bandwidth B, so chance gives G > 30 / B once in e^30.
constexpr double least_independent_evidence = 30;
// Of the groups of samples that are compared to find a quiet place.
constexpr int group_length = 16;
// A fade over this many samples widens a band by about a thousandth of the sample rate.
constexpr int longest_overlap = 1024;

//! The fast check that passes nearly all samples: they are finite, and no silence lies in them.
bool are_ordinary(const gr_complex* samples, int count)
{
    for (int n = 0; n < count; n += shortest_silence / 2) {
        if (samples[n] == gr_complex{}) {
            return false;
        }
    }
    return samples[count - 1] != gr_complex{} && std::isfinite(kernels::energy(samples, count));
}

} // namespace

void stretch_cutter::push(const gr_complex* input, size_t count, const receiver& receive)
{
    for (size_t done = 0; done < count;) {
        const size_t to_next_cell = cell_length - held() % cell_length;
        done += append(input + done, std::min(count - done, to_next_cell));
        if (d_zeros == held() || d_zeros == shortest_silence) {
            flush(receive);
        } else if (held() % cell_length == 0) {
            measure_cells();
            if (const int change = changed_cell() * cell_length; change > 0) {
                cut(quietest(change - cell_length, change + cell_length), receive);
            } else if (held() + cell_length > d_lookahead) {
                // A third stays, or the stream's last stretch might be too short to do as well.
                cut(quietest(held() * 5 / 8, held() * 2 / 3 + 2 * group_length), receive,
                    std::min(d_lookahead / 16, longest_overlap));
            }
        }
    }
}

void stretch_cutter::flush(const receiver& receive)
{
    if (held() > d_zeros) {
        cut(held() - d_zeros, receive);
    }
    if (held() > 0) {
        cut(held(), receive);
    }
    d_samples.clear();
    d_before = 0;
    d_zeros = 0;
}

//! Stops where a silence begins or ends, and returns how many samples it took.
size_t stretch_cutter::append(const gr_complex* input, size_t count)
{
    const bool is_silent = held() == 0;
    const size_t first = d_samples.size();
    d_samples.insert(d_samples.end(), input, input + count);
    if (are_ordinary(input, static_cast<int>(count))) {
        d_zeros = 0;
        return count;
    }
    gr_complex* added = d_samples.data() + first;
    int zeros = d_zeros;
    size_t taken = 0;
    for (; taken < count; ++taken) {
        if (!is_finite(added[taken])) {
            added[taken] = 0;
            ++d_not_finite;
        }
        const bool is_zero = added[taken] == gr_complex{};
        const bool is_all_zeros = is_silent && static_cast<size_t>(zeros) == taken;
        if (is_all_zeros && zeros > 0 && !is_zero) {
            break;
        }
        zeros = is_zero ? zeros + 1 : 0;
        if (zeros == shortest_silence && !is_all_zeros) {
            ++taken;
            break;
        }
    }
    d_zeros = zeros;
    d_samples.resize(first + taken);
    return taken;
}

void stretch_cutter::measure_cells()
{
    while (cells() < held() / cell_length) {
        const gr_complex* cell = &d_samples[d_before + cells() * cell_length];
        d_energies.push_back(d_energies.back() + energy_of(cell, cell_length));
    }
}

//! G, for a change at the start of `cell`.
double stretch_cutter::evidence_of_change(int cell) const
{
    const double total = d_energies.back();
    const auto term = [&](double energy, int count) {
        // A sum of doubles loses what is this much weaker.
        const double share = std::max(energy / total, 1e-16);
        return count * cell_length * std::log(count / (share * cells()));
    };
    return term(d_energies[cell], cell) + term(total - d_energies[cell], cells() - cell);
}

//! A flat band of width B has 1 - |r|^2 = (pi B)^2 / 3, where r is the correlation at a lag of 1.
double stretch_cutter::bandwidth() const
{
    const size_t count = std::min(held(), 16 * cell_length);
    std::complex<double> correlation;
    double energy = 0;
    for (size_t n = d_samples.size() - count + 1; n < d_samples.size(); ++n) {
        const std::complex<double> now = d_samples[n];
        const std::complex<double> before = d_samples[n - 1];
        correlation += now * std::conj(before);
        energy += (std::norm(now) + std::norm(before)) / 2;
    }
    return std::sqrt(3 * std::max(1 - std::norm(correlation / energy), 1e-12)) / M_PI;
}

//! The first cell with another power, or 0 if the power is steady.
int stretch_cutter::changed_cell()
{
    // A few places show whether there is a change; only then is every place tried.
    double best = 0;
    for (int recent = 1; recent < cells(); recent *= 3) {
        best = std::max(best, evidence_of_change(cells() - recent));
    }
    if (best < std::max(least_evidence, d_least_evidence)) {
        return 0;
    }
    d_least_evidence = least_independent_evidence / bandwidth();
    int changed = 0;
    for (int cell = 1; cell < cells() && best >= d_least_evidence; ++cell) {
        if (const double evidence = evidence_of_change(cell); evidence >= best) {
            best = evidence;
            changed = cell;
        }
    }
    return changed;
}

//! The place from `first` to `last` around which the held samples are lowest.
int stretch_cutter::quietest(int first, int last) const
{
    const auto highest = [&](int from) {
        double peak = 0;
        for (int n = from; n < from + 2 * group_length; ++n) {
            peak = std::max(peak, std::norm(std::complex<double>(d_samples[d_before + n])));
        }
        return peak;
    };
    first = std::max(first, 2 * group_length);
    last = std::min(last, held() - 2 * group_length);
    int best = first;
    double lowest = INFINITY;
    for (int place = first; place <= last; place += group_length) {
        // The nearest samples count twice.
        const double around = std::max(highest(place - 2 * group_length), highest(place));
        if (const double level = around + highest(place - group_length); level < lowest) {
            lowest = level;
            best = place;
        }
    }
    return best;
}

void stretch_cutter::cut(int length, const receiver& receive, int overlap)
{
    const int after = std::min(held() - length, stretch::most_neighbours);
    const auto next = d_samples.begin() + (d_before + length - overlap);
    const std::vector<gr_complex> repeated(next, next + overlap);
    receive({&d_samples[d_before], length, d_before, after, overlap});
    std::copy(repeated.begin(), repeated.end(), next);
    const int kept = std::min(d_before + length - overlap, stretch::most_neighbours);
    d_samples.erase(d_samples.begin(), next - kept);
    d_before = kept;
    d_energies.resize(1);
    d_least_evidence = 0;
}

} // namespace gr::slm
