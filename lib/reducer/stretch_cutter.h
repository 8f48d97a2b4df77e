// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <functional>
#include <vector>

namespace gr::slm {

//! A run of finite samples, of which `before` earlier and `after` later neighbours can be read.
struct stretch {
    //! Enough neighbours to interpolate with.
    static constexpr int most_neighbours = 512;

    gr_complex* samples;
    int length;
    int before;
    int after;
    //! So many of its last samples come again, as they were, at the start of the next stretch.
    int overlap;
};

/*!
 * Cuts a stream into stretches of steady power, each of which can take one ceiling for its peaks.
 *
 * A stretch ends at a run of zeros, where the power changes, or when the look-ahead is full. The
 * last two kinds of cut go where the signal is low, so that no peak lies across them. At a full
 * look-ahead the two stretches also overlap.
 *
 * A change is found by the log-likelihood ratio of two powers against one. For n1 and then n2
 * Gaussian samples with the mean powers P1 and P2, and P over both, that is
 *
 *     G = n1 ln(P / P1) + n2 ln(P / P2).
 */
class stretch_cutter
{
public:
    //! Gets every sample in order, and may change it. Silence is a stretch of zeros.
    using receiver = std::function<void(const stretch&)>;

    explicit stretch_cutter(int lookahead) : d_lookahead(lookahead) {}

    void push(const gr_complex* input, size_t count, const receiver& receive);
    void flush(const receiver& receive);

    uint64_t not_finite() const { return d_not_finite; }

private:
    int held() const { return static_cast<int>(d_samples.size()) - d_before; }
    int cells() const { return static_cast<int>(d_energies.size()) - 1; }

    size_t append(const gr_complex* input, size_t count);
    void measure_cells();
    double evidence_of_change(int cell) const;
    double bandwidth() const;
    int changed_cell();
    int quietest(int first, int last) const;
    void cut(int length, const receiver& receive, int overlap = 0);

    int d_lookahead;
    //! The last `d_before` samples that were handed on, and then those that are held.
    std::vector<gr_complex> d_samples;
    int d_before = 0;
    //! The zeros at the end of the held samples.
    int d_zeros = 0;
    //! The energy before each cell of the held samples, and after the last.
    std::vector<double> d_energies{0};
    //! What G must pass in this stretch.
    double d_least_evidence = 0;
    uint64_t d_not_finite = 0;
};

} // namespace gr::slm
