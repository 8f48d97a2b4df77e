// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/slm/equalizer.h>
#include <gnuradio/slm/recovery.h>
#include <gnuradio/slm/selector.h>

namespace gr::slm::bindings {

void bind_blocks(py::module_& module)
{
    py::class_<selector, gr::sync_block, gr::block, gr::basic_block, selector::sptr>(module,
                                                                                     "selector")
        .def(py::init(&selector::make))
        .def("set_enabled", &selector::set_enabled)
        .def("enabled", &selector::enabled)
        .def("set_target_db", &selector::set_target_db)
        .def("set_cancellation", &selector::set_cancellation, py::arg("evm_db"), py::arg("layout"),
             py::arg("coded") = false)
        .def("mean_tried", &selector::mean_tried);

    py::class_<recovery, gr::sync_block, gr::block, gr::basic_block, recovery::sptr>(module,
                                                                                     "recovery")
        .def(py::init(&recovery::make));

    py::class_<equalizer, gr::digital::ofdm_equalizer_base, equalizer::sptr>(module, "equalizer")
        .def(py::init(&equalizer::make))
        .def("last_indices", &equalizer::last_indices);
}

} // namespace gr::slm::bindings
