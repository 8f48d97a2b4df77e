// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/burst_reader.h"

#include "common/wide_loops.h"

#include <algorithm>

namespace gr::slm {
namespace {

index_detector detector_for(const symbol_plan& plan, modulation kind)
{
    return {plan.book, plan.layout, qam::of(kind).points()};
}

SLM_WIDE_LOOPS float evm_db(const std::vector<gr_complex>& received,
                            const std::vector<gr_complex>& sent)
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
      d_current(std::make_unique<first_pass_demodulator>(d_wave)),
      d_trial(std::make_unique<first_pass_demodulator>(d_wave)),
      d_second_pass(d_wave),
      d_known(d_wave->preamble())
{
    d_known.resize(d_known.size() +
                   static_cast<size_t>(d_header_shape.symbols) * d_wave->fft_len());
}

bool burst_reader::read_header(const sample_history& samples, int64_t until, const burst_lock& lock)
{
    d_trial->start(lock);
    d_trial->train(samples, d_wave->preamble());
    d_trial->begin_field(d_wave->header(), d_header_shape.mode.modulation, d_header_shape.symbols);
    for (int n = 0; n < d_header_shape.symbols; ++n) {
        if (d_trial->next_end() > until) {
            return false;
        }
        d_trial->demodulate(samples, d_header_detector, told_index(n, d_wave->header()));
    }
    d_trial_record.start(lock.start);
    d_trial_record.extend(samples, d_trial->next_end() - d_wave->symbol_len());
    demodulated_field* field = &d_trial->field();
    std::optional<frame_header> header = decode_header(*field);
    if (!header) {
        burst_record padded = d_trial_record;
        field = &d_second_pass.run(
            padded, lock, d_wave->preamble(), d_wave->header(), d_header_shape.mode.modulation,
            d_header_shape.symbols, d_header_detector,
            [&](int number) { return told_index(number, d_wave->header()); });
        header = decode_header(*field);
    }
    if (!header) {
        return false;
    }
    d_header = *header;
    std::swap(d_current, d_trial);
    std::swap(d_record, d_trial_record);
    train_on_header(samples, *field);
    d_symbols_left = payload_shape(*d_wave, d_header).symbols;
    d_current->begin_field(d_wave->payload(d_header.mode), d_header.mode.modulation,
                           d_symbols_left);
    return true;
}

std::optional<frame_header> burst_reader::decode_header(demodulated_field& field)
{
    std::optional<frame_header> header;
    d_header_decoder.decode(d_header_shape, d_wave->header(), field, [&](const auto& bytes) {
        header = d_checks.unpack(bytes);
        return header.has_value();
    });
    return header;
}

void burst_reader::train_on_header(const sample_history& samples, const demodulated_field& field)
{
    const symbol_plan& plan = d_wave->header();
    const gr_complex* points = d_header_decoder.points(d_header_shape, field).data();
    gr_complex* symbol = &d_known[d_wave->preamble().size()];
    d_reception.indices.clear();
    for (int n = 0; n < d_header_shape.symbols; ++n, symbol += d_wave->fft_len()) {
        allocate(*plan.layout, points + n * d_header_shape.carriers, n, symbol);
        d_reception.indices.push_back(field.detections[n].index);
        plan.book->apply(d_reception.indices.back(), symbol, symbol);
    }
    d_current->train(samples, d_known);
}

const reception* burst_reader::read_symbol(const sample_history& samples)
{
    d_record.extend(samples, next_end());
    d_current->demodulate(samples, payload_detector(), payload_index(d_current->next_number()));
    if (--d_symbols_left > 0) {
        return nullptr;
    }
    finish_payload();
    return &d_reception;
}

index_detector& burst_reader::payload_detector()
{
    std::optional<index_detector>& detector = d_payload_detectors.at(d_header.mode.number());
    if (!detector) {
        detector = detector_for(d_wave->payload(d_header.mode), d_header.mode.modulation);
    }
    return *detector;
}

std::optional<int> burst_reader::payload_index(int number) const
{
    return d_header.selected ? told_index(number, d_wave->payload(d_header.mode)) : 0;
}

std::optional<int> burst_reader::told_index(int number, const symbol_plan& plan) const
{
    const int rows = plan.book->size();
    if (static_cast<size_t>(number) < d_told.size()) {
        return std::clamp(d_told[number], 0, rows - 1);
    }
    return rows == 1 ? std::optional(0) : std::nullopt;
}

void burst_reader::finish_payload()
{
    const field_shape shape = payload_shape(*d_wave, d_header);
    const symbol_plan& plan = d_wave->payload(d_header.mode);
    reception& out = d_reception;
    const auto describe = [&](demodulated_field& field) {
        const std::vector<uint8_t>& bytes = d_decoder.bytes();
        out.data.assign(bytes.begin(), bytes.begin() + d_header.packet_size);
        out.evm_db = evm_db(field.points, d_decoder.points(shape, field));
        out.confidence = index_detector::max_confidence;
        out.indices.resize(d_header_shape.symbols);
        for (const detection& found : field.detections) {
            out.confidence = std::min(out.confidence, found.confidence);
            out.indices.push_back(found.index);
        }
        out.symbols.swap(field.points);
    };
    const auto is_intact = [&](const auto& bytes) { return d_checks.is_intact(bytes); };
    out.intact = d_decoder.decode(shape, plan, d_current->field(), is_intact);
    describe(d_current->field());
    if (!out.intact) {
        demodulated_field& field = d_second_pass.run(
            d_record, d_current->lock(), d_known, plan, shape.mode.modulation, shape.symbols,
            payload_detector(), [&](int number) { return payload_index(number); });
        out.intact = d_decoder.decode(shape, plan, field, is_intact);
        // Of two damaged versions, the second is kept only if it is clearly, by 1 dB, the better.
        if (out.intact || evm_db(field.points, d_decoder.points(shape, field)) < out.evm_db - 1) {
            describe(field);
        }
    }
    out.mode = d_header.mode;
    out.selected = d_header.selected;
    out.sequence = d_header.sequence;
    out.start = d_current->lock().start;
    out.snr_db = d_current->snr_db();
    out.level_dbfs = d_current->level_dbfs();
    d_current->write_channel(out.channel);
    out.frequency_offset = d_current->frequency_offset();
}

} // namespace gr::slm
