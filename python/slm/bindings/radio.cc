// SPDX-License-Identifier: GPL-3.0-or-later
#include "amplifier/memory_polynomial.h"
#include "bindings.h"

#include <gnuradio/slm/predistorter_block.h>
#include <gnuradio/slm/radio_feed.h>
#include <gnuradio/slm/radio_tuner.h>
#include <gnuradio/slm/rate_converter.h>

namespace gr::slm::bindings {

void bind_radio(py::module_& module)
{
    py::class_<rate_converter>(module, "rate_converter")
        .def(py::init<double, double, double>())
        .def_readonly_static("max_ratio", &rate_converter::max_ratio)
        .def("process", [](rate_converter& converter, const array<gr_complex>& input, bool flush) {
            std::vector<gr_complex> output;
            converter.process(input.data(), input.size(), output);
            if (flush) {
                converter.flush(output);
            }
            return array<gr_complex>(output.size(), output.data());
        });

    module.def("held_to_full_scale", [](const array<gr_complex>& burst) {
        std::vector<gr_complex> held = to_vector(burst);
        hold_to_full_scale(held);
        return array<gr_complex>(held.size(), held.data());
    });

    module.def("memory_polynomial", [](const array<gr_complex>& coefficients, int ahead,
                                       float saturation, const array<gr_complex>& input) {
        array<gr_complex> output(input.size());
        const auto order = static_cast<int>(coefficients.shape(1));
        gr_complex* results = output.mutable_data();
        {
            const py::gil_scoped_release release;
            apply_memory_polynomial(to_vector(coefficients), order, ahead, saturation, input.data(),
                                    input.size(), results);
        }
        return output;
    });

    py::class_<predistorter, std::shared_ptr<predistorter>>(module, "predistorter")
        .def(py::init([](const array<gr_complex>& gains, float peak, const array<gr_complex>& taps,
                         int spacing) {
            return predistorter(to_vector(gains), peak, to_vector(taps), spacing);
        }))
        .def_readonly_static("terms", &predistorter::terms)
        .def_readonly_static("max_reach", &predistorter::max_reach)
        .def("reach", &predistorter::reach)
        .def("process", [](const predistorter& undo, const array<gr_complex>& input) {
            array<gr_complex> output(input.size());
            undo.process_burst(input.data(), input.size(), output.mutable_data());
            return output;
        });

    py::class_<predistorter_block, gr::sync_block, gr::block, gr::basic_block,
               predistorter_block::sptr>(module, "predistorter_block")
        .def(py::init(&predistorter_block::make))
        .def("set_enabled", &predistorter_block::set_enabled);

    py::class_<radio_feed, gr::block, gr::basic_block, radio_feed::sptr>(module, "radio_feed")
        .def(py::init(&radio_feed::make))
        .def("set_rates", &radio_feed::set_rates)
        .def("set_truncation", &radio_feed::set_truncation)
        .def("set_enabled", &radio_feed::set_enabled)
        .def("set_predistorter", &radio_feed::set_predistorter)
        .def("underruns", &radio_feed::underruns)
        .def("waiting", &radio_feed::waiting);

    py::class_<radio_tuner, gr::block, gr::basic_block, radio_tuner::sptr>(module, "radio_tuner")
        .def(py::init(&radio_tuner::make))
        .def("retune", &radio_tuner::retune)
        .def("set_remove_dc", &radio_tuner::set_remove_dc)
        .def("peak_db", &radio_tuner::peak_db)
        .def("interruptions", &radio_tuner::interruptions);
}

} // namespace gr::slm::bindings
