// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/decode/field_decoder.h"

#include "common/complex_math.h"
#include "link/frame/qam.h"
#include "link/rx/decode/code_aided_detector.h"

#include <algorithm>
#include <tuple>

namespace gr::slm {
namespace {

// Each retry costs a decoding, and one more chance for a wrong packet to pass its check.
constexpr size_t most_retries = 3;
// In nats. An index with more confidence is wrong less than once in e^12 = 160,000 symbols.
constexpr float uncertain_below = 12;
// In nats, which is as good as certain, and keeps the sums of the Viterbi decoder small.
constexpr float surest_bit = 100;

void revise(const symbol_plan& plan, int symbol, const detection& revised, demodulated_field& field)
{
    detection& found = field.detections[symbol];
    const std::vector<int>& bins = plan.layout->data_bins();
    gr_complex* points = &field.points[symbol * bins.size()];
    for (size_t n = 0; revised.index != found.index && n < bins.size(); ++n) {
        points[n] *= plan.book->phase(found.index, bins[n]) *
                     std::conj(plan.book->phase(revised.index, bins[n]));
    }
    found = revised;
}

//! A bit is no surer than its index, and under a wrong index it is right half the time.
float limit_for(const detection& found)
{
    return bounded(found.confidence + 1, 1, surest_bit);
}

} // namespace

bool field_decoder::decode(const field_shape& shape,
                           const symbol_plan& plan,
                           demodulated_field& field,
                           const check& passes)
{
    d_limits.clear();
    d_uncertain.clear();
    for (int symbol = 0; symbol < shape.symbols; ++symbol) {
        d_limits.push_back(limit_for(field.detections[symbol]));
        if (field.detections[symbol].confidence < uncertain_below) {
            d_uncertain.push_back(symbol);
        }
    }
    const bool has_passed = passes_as_it_is(shape, field, passes);
    d_nearest_were_sent = has_passed && d_coder.kept_every_bit();
    if (has_passed) {
        return true;
    }
    if (d_uncertain.empty()) {
        return false;
    }
    return shape.mode.fec >= fec::ldpc12 ? redetect_by_code(shape, plan, field, passes)
                                         : try_runners_up(shape, plan, field, passes);
}

bool field_decoder::passes_as_it_is(const field_shape& shape,
                                    demodulated_field& field,
                                    const check& passes)
{
    d_bytes = d_coder.decode(shape, field.points.data(), field.snrs.data(), d_limits.data());
    return passes(d_bytes);
}

bool field_decoder::redetect_by_code(const field_shape& shape,
                                     const symbol_plan& plan,
                                     demodulated_field& field,
                                     const check& passes)
{
    const std::vector<detection> first = field.detections;
    code_aided_detector detector(plan);
    for (size_t retry = 0; retry < most_retries; ++retry) {
        const gr_complex* expected = d_coder.expected_points(shape).data();
        bool has_changed = false;
        for (const int symbol : d_uncertain) {
            const size_t at = static_cast<size_t>(symbol) * shape.carriers;
            const int held = field.detections[symbol].index;
            const detection revised = detector.detect(first[symbol], held, &field.points[at],
                                                      &field.snrs[at], expected + at);
            has_changed |= revised.index != held;
            d_limits[symbol] = limit_for(revised);
            revise(plan, symbol, revised, field);
        }
        if (!has_changed && retry > 0) {
            break;
        }
        if (passes_as_it_is(shape, field, passes)) {
            return true;
        }
    }
    return false;
}

bool field_decoder::try_runners_up(const field_shape& shape,
                                   const symbol_plan& plan,
                                   demodulated_field& field,
                                   const check& passes)
{
    std::sort(d_uncertain.begin(), d_uncertain.end(), [&](int a, int b) {
        return std::tie(field.detections[a].confidence, a) <
               std::tie(field.detections[b].confidence, b);
    });
    d_uncertain.resize(std::min(d_uncertain.size(), most_retries));
    const std::vector<uint8_t> first_bytes = d_bytes;
    for (const int symbol : d_uncertain) {
        const detection first = field.detections[symbol];
        detection swapped = first;
        std::swap(swapped.index, swapped.runner_up);
        revise(plan, symbol, swapped, field);
        d_limits[symbol] = surest_bit;
        if (passes_as_it_is(shape, field, passes)) {
            return true;
        }
        revise(plan, symbol, first, field);
        d_limits[symbol] = limit_for(first);
    }
    d_bytes = first_bytes;
    return false;
}

const std::vector<gr_complex>& field_decoder::points(const field_shape& shape,
                                                     const demodulated_field& field)
{
    if (!d_nearest_were_sent) {
        return d_coder.encode(shape, d_bytes.data());
    }
    d_nearest.resize(field.points.size());
    qam::of(shape.mode.modulation)
        .slice(field.points.data(), static_cast<int>(d_nearest.size()), d_nearest.data());
    return d_nearest;
}

} // namespace gr::slm
