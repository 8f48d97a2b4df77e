// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/complex_math.h"
#include "common/require.h"
#include "link/frame/frame.h"
#include "link/frame/qam.h"
#include "link/tx/peak_model.h"

#include <gnuradio/slm/waveform.h>

#include <algorithm>
#include <map>

namespace gr::slm {
namespace {

void check_plan(const symbol_plan& plan, const std::vector<gr_complex>& training, size_t carriers)
{
    require(plan.book && plan.layout, "a plan's codebook or layout is missing");
    const auto fft_len = static_cast<int>(training.size());
    require(plan.book->fft_len() == fft_len && plan.layout->fft_len() == fft_len,
            "training, codebooks and layouts must have one fft_len");
    std::vector<int> bins = plan.layout->data_bins();
    require(!bins.empty(), "each layout needs data bins");
    bins.insert(bins.end(), plan.layout->known_bins().begin(), plan.layout->known_bins().end());
    const auto is_trained = [&](int bin) { return std::abs(power(training[bin]) - 1) < 1e-4F; };
    require(bins.size() == carriers && std::all_of(bins.begin(), bins.end(), is_trained),
            "training must have magnitude 1 on the bins of each layout, and be 0 elsewhere");
}

} // namespace

waveform::waveform(int prefix,
                   int window,
                   const std::vector<gr_complex>& training,
                   symbol_plan header,
                   std::array<symbol_plan, mode::count> payloads)
    : d_prefix(prefix),
      d_window(window),
      d_header(std::move(header)),
      d_payloads(std::move(payloads))
{
    const auto size = static_cast<int>(training.size());
    require_range("fft_len", size, min_fft_len, max_fft_len);
    require_range("prefix", prefix, min_prefix, size / 4);
    require_range("window", window, 0, prefix / 2);
    for (int carrier = -size / 2; carrier < size / 2; ++carrier) {
        if (training[bin_of(carrier, size)] != gr_complex{}) {
            d_carriers.push_back(carrier);
        }
    }
    const auto used = static_cast<int>(d_carriers.size());
    require_range("the number of carriers", used, min_carriers, size);
    check_plan(d_header, training, used);

    // The symbols continue one periodic signal, whose sign flips at the last of them.
    for (int number = 0; number < preamble_symbols; ++number) {
        const float sign = number + 1 < preamble_symbols ? 1 : -1;
        for (int bin = 0; bin < size; ++bin) {
            const gr_complex advance = phasor(two_pi * (bin * number * prefix % size) / size);
            d_preamble.push_back(sign * training[bin] * advance);
        }
    }
    for (const symbol_plan& plan : d_payloads) {
        check_plan(plan, training, used);
    }
    std::map<std::pair<modulation, int>, float> peaks;
    const auto peak_db = [&](modulation kind, int rows) {
        const auto [place, is_new] = peaks.try_emplace({kind, rows});
        return is_new ? place->second = rare_peak_db(used, rows, qam::of(kind)) : place->second;
    };
    for (int number = 0; number < mode::total; ++number) {
        const mode how = mode::numbered(number);
        const int rows = std::min(payload(how).book->size(), d_header.book->size());
        d_selected_backoff_db[number] = peak_db(how.modulation, rows);
        d_plain_backoff_db[number] = peak_db(how.modulation, 1);
    }
}

int waveform::header_symbols() const
{
    return header_shape(*this).symbols;
}

int waveform::payload_symbols(int packet_size, mode how) const
{
    require_range("the packet's size in bytes", packet_size, 1, max_packet);
    return payload_shape(*this, {packet_size, how, false, 0}).symbols;
}

int waveform::burst_len(int packet_size, mode how) const
{
    const int symbols = preamble_symbols + header_symbols() + payload_symbols(packet_size, how);
    return symbols * symbol_len() + d_window;
}

float waveform::backoff_db(mode how, float target_db) const
{
    const float at_target = rare_peak_at_target_db(static_cast<int>(d_carriers.size()), target_db,
                                                   qam::of(how.modulation));
    return bounded(at_target, d_selected_backoff_db.at(how.number()),
                   d_plain_backoff_db.at(how.number()));
}

} // namespace gr::slm
