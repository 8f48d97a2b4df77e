// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/frame/frame.h"
#include "link/rx/decode/field_decoder.h"
#include "link/rx/demod/first_pass_demodulator.h"
#include "link/rx/demod/second_pass_demodulator.h"

#include <gnuradio/slm/receiver.h>

namespace gr::slm {

/*!
 * Reads the header of a burst at once, and then its payload as the samples arrive.
 *
 * Each goes through the first_pass_demodulator and the field_decoder. One that fails its CRC goes
 * through the second_pass_demodulator and the decoder again. The EVM that is reported is the mean
 * of |Z - X|^2, where X are the points of the decoded packet, encoded again.
 */
class burst_reader
{
public:
    explicit burst_reader(waveform::sptr wave);

    //! Reads no further than `until`. A valid header ends any payload that is being read.
    bool read_header(const sample_history& samples, int64_t until, const burst_lock& lock);

    bool is_reading() const { return d_symbols_left > 0; }
    int64_t start() const { return d_current->lock().start; }
    void abandon() { d_symbols_left = 0; }
    //! The place in the stream up to which the next payload symbol reads.
    int64_t next_end() const { return d_current->next_end(); }
    //! Returns the reception if this was the payload's last symbol.
    const reception* read_symbol(const sample_history& samples);

    void tell_indices(std::vector<int> indices) { d_told = std::move(indices); }

private:
    std::optional<int> told_index(int number, const symbol_plan& plan) const;
    index_detector& payload_detector();
    std::optional<int> payload_index(int number) const;
    std::optional<frame_header> decode_header(demodulated_field& field);
    void train_on_header(const sample_history& samples, const demodulated_field& field);
    void finish_payload();

    waveform::sptr d_wave;
    field_shape d_header_shape;
    index_detector d_header_detector;
    //! Each is made when its mode is first heard.
    std::array<std::optional<index_detector>, mode::total> d_payload_detectors;
    //! A header is tried on a second demodulator, so that a false one disturbs nothing.
    std::unique_ptr<first_pass_demodulator> d_current;
    std::unique_ptr<first_pass_demodulator> d_trial;
    second_pass_demodulator d_second_pass;
    burst_record d_record;
    burst_record d_trial_record;
    //! One for each field, as a decoder is quickest on the shape that it had last.
    field_decoder d_header_decoder;
    field_decoder d_decoder;
    frame_checks d_checks;
    frame_header d_header{};
    int d_symbols_left = 0;
    std::vector<gr_complex> d_known;
    std::vector<int> d_told;
    reception d_reception;
};

} // namespace gr::slm
