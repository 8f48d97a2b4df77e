// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/slm/api.h>

#include <array>
#include <memory>
#include <vector>

namespace gr::slm {

/*!
 * The candidates of selected mapping: one unit phase sequence per row. Immutable.
 *
 * Bins are in FFT order. A Class III row gives bin k of comb m = k mod 4 the phase
 * j^quarter_turns[m] * exp(-2j pi k shifts[m] / N).
 */
class SLM_API codebook
{
public:
    using sptr = std::shared_ptr<codebook>;

    static constexpr int min_fft_len = 16;
    static constexpr int max_fft_len = 32768;
    static constexpr int max_rows = 8192;

    struct row {
        std::array<int, 4> shifts;
        std::array<int, 4> quarter_turns;
    };

    //! A Class III codebook.
    codebook(int fft_len, std::vector<row> rows);
    //! A conventional codebook, from its phase sequences laid end to end.
    codebook(int fft_len, std::vector<gr_complex> phases);

    //! The paper's set: row u has the shifts (0, u, 2u, 3u) mod N/4.
    static sptr deterministic(int fft_len, int candidates);
    //! The most deterministic rows that meet the paper's optimal condition.
    static int deterministic_limit(int fft_len);

    int fft_len() const { return d_fft_len; }
    int size() const { return d_size; }
    bool is_class3() const { return !d_rows.empty(); }
    //! Empty for a conventional codebook.
    const std::vector<row>& rows() const { return d_rows; }

    gr_complex phase(int index, int bin) const;
    //! Multiplies one symbol by a row. `in` may be `out`.
    void apply(int index, const gr_complex* in, gr_complex* out) const;
    //! Divides one symbol by a row. `in` may be `out`.
    void undo(int index, const gr_complex* in, gr_complex* out) const;

private:
    gr_complex class3_phase(int index, int bin) const;

    int d_fft_len;
    int d_size;
    std::vector<row> d_rows;
    std::vector<gr_complex> d_roots;
    std::vector<gr_complex> d_phases;
};

} // namespace gr::slm
