// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(slm_python, module)
{
    // These define the base classes of our blocks.
    pybind11::module_::import("gnuradio.gr");
    pybind11::module_::import("gnuradio.digital");

    module.attr("version") = SLM_VERSION;
    gr::slm::bindings::bind_selection(module);
    gr::slm::bindings::bind_plain_class3(module);
    gr::slm::bindings::bind_cancellation(module);
    gr::slm::bindings::bind_ldpc(module);
    gr::slm::bindings::bind_display(module);
    gr::slm::bindings::bind_radio(module);
    gr::slm::bindings::bind_reducer(module);
    gr::slm::bindings::bind_blocks(module);
    gr::slm::bindings::bind_link(module);
    gr::slm::bindings::bind_transfer(module);
}
