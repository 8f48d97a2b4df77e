// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"
#include "common/require.h"
#include "selection/detect/joint_terms.h"
#include "selection/detect/score_kernels.h"

#include <gnuradio/slm/index_detector.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>

namespace gr::slm {
namespace {

// Trial phases: 256-QAM needs about 50, so this only bounds the work for odd constellations.
constexpr int most_trials = 256;

//! The examined bins of one symbol, with the unusable ones weighted out.
struct readings {
    explicit readings(size_t bins)
        : count(bins),
          symbols(bins + comb_terms::term_multiple),
          weights(symbols.size())
    {
    }

    void take(const std::vector<int>& bins, const gr_complex* symbol, const float* bin_weights)
    {
        // One test of the sums nearly always shows that every bin is usable.
        if (copy_and_add_up(bins, symbol, bin_weights) < most_power) {
            return;
        }
        energy = 0;
        for (size_t n = 0; n < count; ++n) {
            if (!(power(symbols[n]) * (1 + weights[n]) < most_power)) {
                symbols[n] = weights[n] = 0;
            }
            energy += weights[n] * power(symbols[n]);
        }
    }

    //! Sets `energy`, and returns it plus the unweighted energy.
    float copy_and_add_up(const std::vector<int>& bins,
                          const gr_complex* symbol,
                          const float* bin_weights)
    {
        const auto* from = reinterpret_cast<const float_pair*>(symbol);
        auto* to = reinterpret_cast<float_pair*>(symbols.data());
        float* own_weights = weights.data();
        float_pair weighted{};
        float_pair plain{};
#pragma GCC unroll 4
        for (const int bin : bins) {
            const float_pair parts = from[bin];
            const float weight = bin_weights[bin];
            *to++ = parts;
            *own_weights++ = weight;
            weighted += parts * parts * weight;
            plain += parts * parts;
        }
        energy = weighted[0] + weighted[1];
        return energy + plain[0] + plain[1];
    }

    //! Neither NaN nor a value whose square would overflow in a sum is under this.
    static constexpr float most_power = 1e30F;
    size_t count;
    float energy = 0;
    //! Zeros follow those of the bins, for the kernels.
    std::vector<gr_complex> symbols;
    std::vector<float> weights;
};

struct trial_table {
    void assign(int count, double step)
    {
        cos.resize(count);
        sin.resize(count);
        gr_complex turn = 1;
        const gr_complex advance = phasor(step);
        for (int trial = 0; trial < count; ++trial, turn *= advance) {
            cos[trial] = turn.real();
            sin[trial] = turn.imag();
        }
    }

    kernels::trial_phases view(int folds) const
    {
        return {static_cast<int>(cos.size()), cos.data(), sin.data(), folds};
    }

    std::vector<float> cos;
    std::vector<float> sin;
};

gr_complex sum_of(const std::vector<gr_complex>& terms, const std::array<int, 4>& own)
{
    return (terms[own[0]] + terms[own[1]]) + (terms[own[2]] + terms[own[3]]);
}

float confidence_of(float margin, float noise)
{
    return margin > 0 ? std::min(margin / noise, index_detector::max_confidence) : 0;
}

} // namespace

class index_detector::scorer
{
public:
    scorer(codebook::sptr book, carrier_layout::sptr layout, std::optional<slicer> constellation)
        : d_book(std::move(book)),
          d_layout(std::move(layout)),
          d_slicer(std::move(constellation)),
          d_symmetry(d_slicer ? d_slicer->symmetry() : 4),
          d_known_terms(*d_book, d_layout->known_bins(), 1),
          d_data_terms(*d_book, d_slicer ? d_layout->data_bins() : std::vector<int>{}, d_symmetry),
          d_joint(d_known_terms, d_data_terms),
          d_known(d_known_terms.bins.size()),
          d_data(d_data_terms.bins.size()),
          d_known_sums(d_known_terms.count + comb_terms::term_multiple),
          d_data_fits(d_data_terms.count + comb_terms::term_multiple),
          d_correlations(d_book->size()),
          d_scores(d_book->size())
    {
        // With steps of a third of the finest angle, one trial is well inside every decision cell.
        const double sector = two_pi / d_symmetry;
        const double needed = d_slicer ? 3 * sector / d_slicer->finest_angle() : 1;
        const int count = kernels::trial_multiple *
                          static_cast<int>(std::ceil(std::min<double>(needed, most_trials) /
                                                     kernels::trial_multiple));
        d_any_phase.assign(count, sector / count);
        d_term_scores.resize(static_cast<size_t>(d_data_terms.count) * count);
    }

    detection detect(const gr_complex* symbol,
                     const float* weights,
                     size_t symbol_number,
                     const std::optional<phase_prior>& prior)
    {
        d_known.take(d_known_terms.bins, symbol, weights);
        d_data.take(d_data_terms.bins, symbol, weights);
        sum_known(d_layout->known_symbols(symbol_number));
        return prior ? detect_near_zero(*prior) : detect_at_any_phase();
    }

private:
    struct fit {
        int index;
        float residual;
        float phase;
    };

    void sum_known(const std::vector<gr_complex>& expected)
    {
        d_known_energy = d_known.energy;
        for (size_t n = 0; n < d_known.count; ++n) {
            const gr_complex sent = expected[d_known_terms.places[n]];
            d_known_energy += d_known.weights[n] * power(sent);
            d_known.symbols[n] *= std::conj(sent);
        }
        kernels::sum_terms(d_known_terms, d_known.symbols.data(), d_known.weights.data(),
                           d_known_sums.data());
    }

    std::pair<int, int> best_two() const
    {
        int best = 0;
        int second = std::min(1, d_book->size() - 1);
        float to_beat = d_scores[second];
        if (to_beat < d_scores[best]) {
            std::swap(best, second);
            to_beat = d_scores[second];
        }
        for (int index = 2; index < d_book->size(); ++index) {
            if (d_scores[index] < to_beat) {
                second = d_scores[index] < d_scores[best] ? std::exchange(best, index) : index;
                to_beat = d_scores[second];
            }
        }
        return {best, second};
    }

    //! The trial phase, unfolded, that gave a candidate its score.
    gr_complex best_trial(int index, const kernels::trial_phases& trials) const
    {
        gr_complex best = 1;
        float least = std::numeric_limits<float>::infinity();
        for (int trial = 0; trial < trials.count; ++trial) {
            float data_score = 0;
            for (const int term : d_data_terms.of_candidate[index]) {
                data_score += d_term_scores[term * trials.count + trial];
            }
            for (int turns = 0; turns < 4; turns += 4 / trials.folds) {
                const gr_complex turn =
                    gr_complex(trials.cos[trial], trials.sin[trial]) * quarter_turn(turns);
                const float total =
                    data_score - 2 * (d_correlations[index] * std::conj(turn)).real();
                if (total < least) {
                    least = total;
                    best = turn;
                }
            }
        }
        return best;
    }

    //! Decides the data under a candidate's best trial, and fits the phase to those decisions.
    fit refine(int index) const
    {
        std::complex<double> correlation = d_correlations[index];
        double energy = d_known_energy;
        if (d_slicer) {
            const gr_complex back = std::conj(best_trial(index, d_any_phase.view(d_symmetry)));
            for (size_t n = 0; n < d_data.count; ++n) {
                const gr_complex restored =
                    d_data.symbols[n] * std::conj(d_book->phase(index, d_data_terms.bins[n]));
                const gr_complex decided = d_slicer->nearest(restored * back);
                correlation += d_data.weights[n] * restored * std::conj(decided);
                energy += d_data.weights[n] * (power(restored) + power(decided));
            }
        }
        // The floor is the rounding error of the difference.
        const double residual = std::max(energy - 2 * std::abs(correlation), 1e-6 * energy);
        return {index, static_cast<float>(residual), static_cast<float>(std::arg(correlation))};
    }

    detection detect_at_any_phase()
    {
        for (size_t index = 0; index < d_correlations.size(); ++index) {
            d_correlations[index] = sum_of(d_known_sums, d_known_terms.of_candidate[index]);
        }
        if (d_slicer) {
            const kernels::trial_phases trials = d_any_phase.view(d_symmetry);
            kernels::score_terms(d_data_terms, d_data.symbols.data(), d_data.weights.data(),
                                 *d_slicer, trials, d_term_scores.data());
            kernels::score_candidates(d_data_terms, d_term_scores.data(), d_correlations.data(),
                                      trials, d_scores.data());
        } else {
            std::transform(d_correlations.begin(), d_correlations.end(), d_scores.begin(),
                           [](gr_complex correlation) { return -power(correlation); });
        }
        const auto [first, second] = best_two();
        fit best = refine(first);
        fit other = refine(second);
        if (other.residual < best.residual) {
            std::swap(best, other);
        }
        // The fitted phase takes half a complex degree of freedom.
        const float freedom = static_cast<float>(d_known.count + d_data.count);
        const float noise = best.residual / std::max(freedom - 0.5F, 0.5F);
        return {best.index, other.index,
                first == second ? max_confidence
                                : confidence_of(other.residual - best.residual, noise),
                best.phase};
    }

    //! Near 0 a score is a parabola in the phase, so its least value needs no trials.
    detection detect_near_zero(const phase_prior& prior)
    {
        if (d_slicer) {
            kernels::fit_terms(d_data_terms, d_data.symbols.data(), d_data.weights.data(),
                               *d_slicer, d_data_fits.data());
        }
        const float prior_weight = prior.noise / (2 * prior.deviation * prior.deviation);
        const float phase_gain = 1 / (prior_weight + d_known_energy / 2 + d_data.energy);
        d_joint.join(d_known_sums.data(), d_data_fits.data());
        d_joint.score(phase_gain, d_scores.data());
        const auto [best, second] = best_two();
        return {best, second,
                best == second ? max_confidence
                               : confidence_of(d_scores[second] - d_scores[best], prior.noise),
                phase_gain * d_joint.fit(best).imag()};
    }

    codebook::sptr d_book;
    carrier_layout::sptr d_layout;
    std::optional<slicer> d_slicer;
    int d_symmetry;
    comb_terms d_known_terms;
    comb_terms d_data_terms;
    joint_terms d_joint;
    trial_table d_any_phase;
    readings d_known;
    readings d_data;
    float d_known_energy = 0;
    std::vector<gr_complex> d_known_sums;
    std::vector<gr_complex> d_data_fits;
    std::vector<gr_complex> d_correlations;
    std::vector<float> d_term_scores;
    std::vector<float> d_scores;
};

index_detector::index_detector(codebook::sptr book,
                               carrier_layout::sptr layout,
                               std::vector<gr_complex> points)
{
    require(book && layout, "codebook or layout is missing");
    require(book->fft_len() == layout->fft_len(), "codebook and layout must have one fft_len");
    std::optional<slicer> constellation;
    if (!points.empty()) {
        constellation.emplace(std::move(points));
    }
    d_scorer =
        std::make_unique<scorer>(std::move(book), std::move(layout), std::move(constellation));
}

index_detector::~index_detector() = default;
index_detector::index_detector(index_detector&&) noexcept = default;
index_detector& index_detector::operator=(index_detector&&) noexcept = default;

detection index_detector::detect(const gr_complex* symbol,
                                 const float* weights,
                                 size_t symbol_number,
                                 const std::optional<phase_prior>& prior)
{
    return d_scorer->detect(symbol, weights, symbol_number, prior);
}

std::vector<int> index_detector::examined(const std::vector<int>& bins)
{
    // A golden-ratio order covers the band without a period, which would alias the shifts.
    const auto rank = [&](int place) { return static_cast<uint32_t>(bins[place]) * 2654435761U; };
    std::vector<int> places(bins.size());
    std::iota(places.begin(), places.end(), 0);
    std::sort(places.begin(), places.end(), [&](int a, int b) { return rank(a) < rank(b); });
    std::array<int, 4> taken{};
    std::vector<int> kept;
    for (const int place : places) {
        if (taken[bins[place] & 3]++ < bins_per_comb) {
            kept.push_back(place);
        }
    }
    std::sort(kept.begin(), kept.end());
    return kept;
}

} // namespace gr::slm
