// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/burst_reader.h"

#include <algorithm>

namespace gr::slm {
namespace {

index_detector detector_for(const symbol_plan& plan, modulation kind)
{
    return {plan.book, plan.layout, qam::of(kind).points()};
}

float evm_db(const std::vector<gr_complex>& received, const std::vector<gr_complex>& sent)
{
    const float error = squared_distance(received.data(), sent.data(), sent.size());
    // The bound is on the inverse, so that a NaN reads as the worst.
    return -10 * std::log10(bounded(static_cast<float>(sent.size()) / error, 1e-10F, 1e15F));
}

} // namespace

burst_reader::burst_reader(waveform::sptr wave)
    : d_wave(std::move(wave)),
      d_header_shape(header_shape(*d_wave)),
      d_header_detector(detector_for(d_wave->header(), d_header_shape.mode.modulation)),
      d_current(std::make_unique<demodulator>(d_wave)),
      d_trial(std::make_unique<demodulator>(d_wave)),
      d_known(d_wave->preamble())
{
    d_known.resize(d_known.size() +
                   static_cast<size_t>(d_header_shape.symbols) * d_wave->fft_len());
    for (int number = 0; number < mode::count; ++number) {
        const mode how = mode::numbered(number);
        d_payload_detectors.push_back(detector_for(d_wave->payload(how), how.modulation));
    }
}

bool burst_reader::read_header(const sample_history& samples, int64_t until, const burst_lock& lock)
{
    d_trial->start(lock);
    d_trial->train(samples, d_wave->preamble());
    d_trial->begin_field(d_wave->header(), d_header_shape.mode.modulation);
    for (int n = 0; n < d_header_shape.symbols; ++n) {
        if (d_trial->next_end() > until) {
            return false;
        }
        d_trial->demodulate(samples, d_header_detector, told_index(*d_trial, d_wave->header()));
    }
    std::optional<frame_header> header;
    d_decoder.decode(d_header_shape, d_wave->header(), d_trial->field(), [&](const auto& bytes) {
        header = d_checks.unpack(bytes);
        return header.has_value();
    });
    if (!header) {
        return false;
    }
    d_header = *header;
    std::swap(d_current, d_trial);
    train_on_header(samples);
    d_current->begin_field(d_wave->payload(d_header.mode), d_header.mode.modulation);
    d_symbols_left = payload_shape(*d_wave, d_header).symbols;
    return true;
}

void burst_reader::train_on_header(const sample_history& samples)
{
    const symbol_plan& plan = d_wave->header();
    const gr_complex* points = d_decoder.points(d_header_shape).data();
    gr_complex* symbol = &d_known[d_wave->preamble().size()];
    d_reception.indices.clear();
    for (int n = 0; n < d_header_shape.symbols; ++n, symbol += d_wave->fft_len()) {
        allocate(*plan.layout, points + n * d_header_shape.carriers, n, symbol);
        d_reception.indices.push_back(d_current->field().detections[n].index);
        plan.book->apply(d_reception.indices.back(), symbol, symbol);
    }
    d_current->train(samples, d_known);
}

const reception* burst_reader::read_symbol(const sample_history& samples)
{
    const std::optional<int> told =
        d_header.selected ? told_index(*d_current, d_wave->payload(d_header.mode)) : 0;
    d_current->demodulate(samples, d_payload_detectors[d_header.mode.number()], told);
    if (--d_symbols_left > 0) {
        return nullptr;
    }
    finish_payload();
    return &d_reception;
}

std::optional<int> burst_reader::told_index(const demodulator& source,
                                            const symbol_plan& plan) const
{
    const int rows = plan.book->size();
    const auto number = static_cast<size_t>(source.next_number());
    if (number < d_told.size()) {
        return std::clamp(d_told[number], 0, rows - 1);
    }
    return rows == 1 ? std::optional(0) : std::nullopt;
}

void burst_reader::finish_payload()
{
    const field_shape shape = payload_shape(*d_wave, d_header);
    demodulated_field& field = d_current->field();
    reception& out = d_reception;
    out.intact = d_decoder.decode(shape, d_wave->payload(d_header.mode), field,
                                  [&](const auto& bytes) { return d_checks.is_intact(bytes); });
    out.data.assign(d_decoder.bytes().begin(), d_decoder.bytes().begin() + d_header.packet_size);
    out.mode = d_header.mode;
    out.selected = d_header.selected;
    out.sequence = d_header.sequence;
    out.start = d_current->lock().start;
    out.snr_db = d_current->snr_db();
    out.evm_db = evm_db(field.points, d_decoder.points(shape));
    out.frequency_offset = d_current->frequency_offset();
    out.confidence = index_detector::max_confidence;
    for (const detection& found : field.detections) {
        out.confidence = std::min(out.confidence, found.confidence);
        out.indices.push_back(found.index);
    }
    out.symbols.swap(field.points);
}

} // namespace gr::slm
