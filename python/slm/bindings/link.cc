// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/slm/ofdm_rx.h>
#include <gnuradio/slm/ofdm_tx.h>
#include <gnuradio/slm/preamble_survey.h>

namespace gr::slm::bindings {
namespace {

using namespace py::literals;
using plan_pair = std::pair<codebook::sptr, carrier_layout::sptr>;

mode mode_named(const std::string& modulation, const std::string& fec)
{
    return {modulation_named(modulation), fec_named(fec)};
}

waveform::sptr make_waveform(int prefix,
                             int window,
                             const array<gr_complex>& training,
                             const plan_pair& header,
                             const std::vector<plan_pair>& payloads)
{
    std::array<symbol_plan, mode::count> plans;
    for (size_t number = 0; number < plans.size(); ++number) {
        plans[number] = {payloads.at(number).first, payloads.at(number).second};
    }
    return std::make_shared<waveform>(prefix, window, to_vector(training),
                                      symbol_plan{header.first, header.second}, plans);
}

array<gr_complex> to_array(const std::vector<gr_complex>& values)
{
    return array<gr_complex>(static_cast<py::ssize_t>(values.size()), values.data());
}

array<gr_complex> send(transmitter& source,
                       const std::string& packet,
                       const std::string& modulation,
                       const std::string& fec,
                       bool selecting,
                       float target_db,
                       std::optional<float> backoff_db,
                       std::optional<float> evm_db)
{
    const burst_settings settings{mode_named(modulation, fec), selecting, target_db, backoff_db,
                                  evm_db};
    const std::vector<gr_complex>* burst = nullptr;
    {
        const py::gil_scoped_release release;
        burst =
            &source.send(reinterpret_cast<const uint8_t*>(packet.data()), packet.size(), settings);
    }
    return to_array(*burst);
}

py::list feed(receiver& sink, const array<gr_complex>& samples, bool with_symbols)
{
    std::vector<reception> receptions;
    {
        const py::gil_scoped_release release;
        sink.feed(samples.data(), samples.size(), [&](const reception& packet) {
            receptions.push_back(packet);
            if (!with_symbols) {
                receptions.back().symbols = std::vector<gr_complex>();
                receptions.back().channel = std::vector<gr_complex>();
            }
        });
    }
    py::list rows;
    for (const reception& got : receptions) {
        const py::bytes data(reinterpret_cast<const char*>(got.data.data()), got.data.size());
        rows.append(py::make_tuple(
            data, got.intact, name_of(got.mode.modulation), name_of(got.mode.fec), got.selected,
            got.sequence, got.start, got.snr_db, got.evm_db, got.frequency_offset, got.confidence,
            to_array(got.symbols), got.indices, got.level_dbfs, to_array(got.channel)));
    }
    return rows;
}

py::dict to_dict(const transmitter_counters& count)
{
    return py::dict("sent"_a = count.sent, "limited"_a = count.limited, "symbols"_a = count.symbols,
                    "tried"_a = count.tried);
}

py::dict to_dict(const ofdm_tx::totals& count)
{
    return py::dict("refused"_a = count.refused, "dropped"_a = count.dropped,
                    "queued"_a = count.queued,
                    **to_dict(static_cast<const transmitter_counters&>(count)));
}

py::dict to_dict(const receiver_counters& count)
{
    return py::dict("bursts"_a = count.bursts, "packets"_a = count.packets,
                    "header_failures"_a = count.header_failures,
                    "crc_failures"_a = count.crc_failures, "missing"_a = count.missing);
}

template <class Counting>
py::dict counters_of(const Counting& source)
{
    return to_dict(source.counters());
}

} // namespace

void bind_link(py::module_& module)
{
    py::class_<waveform, waveform::sptr>(module, "waveform")
        .def(py::init(&make_waveform))
        .def_readonly_static("min_fft_len", &waveform::min_fft_len)
        .def_readonly_static("max_fft_len", &waveform::max_fft_len)
        .def_readonly_static("min_carriers", &waveform::min_carriers)
        .def_readonly_static("min_prefix", &waveform::min_prefix)
        .def_readonly_static("max_packet", &waveform::max_packet)
        .def("burst_len",
             [](const waveform& wave, int size, const std::string& modulation,
                const std::string& fec) {
                 return wave.burst_len(size, mode_named(modulation, fec));
             })
        .def("backoff_db", [](const waveform& wave, const std::string& modulation,
                              const std::string& fec, float target_db) {
            return wave.backoff_db(mode_named(modulation, fec), target_db);
        });

    py::class_<transmitter>(module, "transmitter")
        .def(py::init<waveform::sptr, int>())
        .def("send", &send)
        .def("indices", &transmitter::indices)
        .def("counters", &counters_of<transmitter>);

    py::class_<receiver>(module, "receiver")
        .def(py::init<waveform::sptr>())
        .def("feed", &feed)
        .def("tell_indices", &receiver::tell_indices)
        .def("counters", &counters_of<receiver>);

    module.def("preamble_length", [](const array<gr_complex>& samples) {
        preamble_survey survey;
        survey.feed(samples.data(), samples.size());
        return survey.length(1);
    });
    module.def("basic_mode", [](const std::string& modulation, const std::string& fec) {
        const mode basic = mode_named(modulation, fec).basic();
        return py::make_tuple(name_of(basic.modulation), name_of(basic.fec));
    });
    module.def("needed_snr_db", [](const std::string& modulation, const std::string& fec) {
        return needed_snr_db(mode_named(modulation, fec));
    });

    py::enum_<ofdm_tx::input>(module, "tx_input")
        .value("pdus", ofdm_tx::input::pdus)
        .value("tagged", ofdm_tx::input::tagged)
        .value("bytes", ofdm_tx::input::bytes);
    py::enum_<ofdm_rx::output>(module, "rx_output")
        .value("pdus", ofdm_rx::output::pdus)
        .value("tagged", ofdm_rx::output::tagged)
        .value("aligned", ofdm_rx::output::aligned);

    py::class_<ofdm_tx, gr::sync_block, gr::block, gr::basic_block, ofdm_tx::sptr>(module,
                                                                                   "ofdm_tx")
        .def(py::init(&ofdm_tx::make))
        .def_readonly_static("max_gap", &ofdm_tx::max_gap)
        .def("set_modulation", &ofdm_tx::set_modulation)
        .def("set_fec", &ofdm_tx::set_fec)
        .def("set_enabled", &ofdm_tx::set_enabled)
        .def("set_target_db", &ofdm_tx::set_target_db)
        .def("set_backoff_db", &ofdm_tx::set_backoff_db)
        .def_readonly_static("no_queue_limit", &ofdm_tx::no_queue_limit)
        .def("set_max_queued", &ofdm_tx::set_max_queued)
        .def("set_evm_db", &ofdm_tx::set_evm_db)
        .def("set_gap", &ofdm_tx::set_gap)
        .def("set_waveform", &ofdm_tx::set_waveform)
        .def("counters", &counters_of<ofdm_tx>);

    py::class_<ofdm_rx, gr::block, gr::basic_block, ofdm_rx::sptr>(module, "ofdm_rx")
        .def(py::init(&ofdm_rx::make))
        .def("set_details", &ofdm_rx::set_details)
        .def("set_waveform", &ofdm_rx::set_waveform)
        .def("warning", &ofdm_rx::warning)
        .def("counters", &counters_of<ofdm_rx>);
}

} // namespace gr::slm::bindings
