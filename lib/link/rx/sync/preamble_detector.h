// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/sample_kernels.h"
#include "link/rx/sync/sample_history.h"

#include <array>
#include <deque>

namespace gr::slm {

//! The detector's report of a possible preamble, which the synchronizer has yet to confirm.
struct preamble_trigger {
    //! Where the preamble flips its sign, to within about an eighth of a symbol.
    int64_t flip;
    //! The phase that the frequency offset adds in fft_len samples, in radians.
    double rotation;
    //! The timing metric M.
    double metric;
};

/*!
 * Finds preambles, and estimates the fractional frequency offset.
 *
 * The preamble repeats after N = fft_len samples, and then repeats negated. Let A and B be the
 * covariances of r(n) with r(n - N) over two successive blocks of N samples, and E the energy of
 * the blocks that they involve, with the outer two halved. The timing metric is
 *
 *     M = (|A - B| - |A + B|) / E
 *
 * On a preamble B = -A, so M is near 1 at any level and frequency offset. Tones and cyclic prefixes
 * make A and B alike, and a covariance ignores DC. M is computed every N / 4 samples, and each
 * local maximum above a threshold is a trigger.
 *
 * An offset of e carriers turns A - B by 2 pi e, so rotation = arg(A - B) gives e modulo 1.
 */
class preamble_detector
{
public:
    //! It examines the samples from `first` on.
    explicit preamble_detector(int fft_len, int64_t first = 0);

    //! Examines the new samples. A trigger comes within 1.25 fft_len samples of its flip.
    void scan(const sample_history& samples, std::deque<preamble_trigger>& triggers);

private:
    //! The N samples that end with a hop. The covariance and the energy are without their DC.
    struct block {
        std::complex<double> mean;
        std::complex<double> covariance;
        double energy;
    };

    static constexpr int hops_per_block = 4;
    //! The hops from M's first block to its last.
    static constexpr int looked_back = 2 * hops_per_block;
    //! So many hops are summed in one call.
    static constexpr int64_t batch = 64;

    // A `hop` is counted from the first of the batch.
    void add_block(int hop);
    //! M, or 0 if M is sure to be under the threshold. Otherwise it sets `d_difference` to A - B.
    double metric(int hop);

    int d_fft_len;
    int d_hop;
    double d_per_sample;
    double d_threshold;
    int64_t d_place;
    //! Each has what is still needed of the last batch, and then this batch.
    std::array<kernels::lag_sums, hops_per_block - 1 + batch> d_hops{};
    std::array<block, looked_back + batch> d_blocks{};
    std::complex<double> d_difference;
    double d_last_metric = 0;
    bool d_rising = false;
};

} // namespace gr::slm
