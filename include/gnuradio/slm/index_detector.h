// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/carrier_layout.h>
#include <gnuradio/slm/codebook.h>

#include <memory>
#include <optional>
#include <vector>

namespace gr::slm {

struct detection {
    int index;
    int runner_up;
    //! The log-likelihood ratio of the two, in nats, from 0 (a toss-up) to `max_confidence`.
    float confidence;
    //! The common phase error in radians.
    float phase;
};

//! What a tracking receiver knows already: the common phase error is near 0.
struct phase_prior {
    //! In radians.
    float deviation;
    //! The noise power on a carrier of weight 1.
    float noise;
};

/*!
 * Finds which candidate was sent.
 *
 * With the equalised symbol Z(k) and the phase sequence P(u, k) of candidate u, the score is
 *
 *     S(u) = min over phi of the sum over k of |H(k)|^2 |Z(k) conj(P(u, k)) exp(-j phi) - D(k)|^2
 *
 * D(k) is the known symbol on a pilot or a reserved carrier. On a data carrier it is the nearest
 * point, if a constellation is given. The lowest score wins, and the confidence is its lead over
 * the next, divided by the noise. One object serves one thread at a time.
 */
class SLM_API index_detector
{
public:
    static constexpr float max_confidence = 1000;
    //! More carriers than this, of the data or of the known ones, add time but no certainty.
    static constexpr int bins_per_comb = 64;

    //! Without `points`, only the known carriers count.
    index_detector(codebook::sptr book,
                   carrier_layout::sptr layout,
                   std::vector<gr_complex> points);
    ~index_detector();
    index_detector(index_detector&&) noexcept;
    index_detector& operator=(index_detector&&) noexcept;

    /*!
     * `symbol` is equalised and in FFT order, and `weights` is |H|^2 per bin, at any scale.
     * `symbol_number` picks the known symbols. Bins that are not finite are left out.
     */
    detection detect(const gr_complex* symbol,
                     const float* weights,
                     size_t symbol_number,
                     const std::optional<phase_prior>& prior = std::nullopt);

    //! The places in `bins` of those that the detector examines.
    static std::vector<int> examined(const std::vector<int>& bins);

private:
    class scorer;
    std::unique_ptr<scorer> d_scorer;
};

} // namespace gr::slm
