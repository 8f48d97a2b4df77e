// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/index_detector.h>
#include <gnuradio/slm/waveform.h>

namespace gr::slm {

/*!
 * Detects the index of a symbol again, with what the LDPC decoder has learnt from the other
 * symbols.
 *
 * The decoder's extrinsic information gives each point a mean E(k) and a variance v. With the
 * received points Z(k), candidate u of the codebook P has the log-likelihood
 *
 *     prior(u) + sum over k of 2 Re(Z(k) conj(P(u, k) E(k))) / (v + 1 / SNR(k))
 *
 * The prior comes from the index_detector's first result.
 */
class code_aided_detector
{
public:
    explicit code_aided_detector(const symbol_plan& plan);

    //! `points` have the row `held` taken out. `first` is the index_detector's result.
    detection detect(const detection& first,
                     int held,
                     const gr_complex* points,
                     const float* snrs,
                     const gr_complex* expected);

private:
    //! Only each so many data carriers count, which bounds the work at any size.
    size_t d_stride;
    size_t d_count;
    std::vector<gr_complex> d_rows;
    std::vector<gr_complex> d_evidence;
};

} // namespace gr::slm
