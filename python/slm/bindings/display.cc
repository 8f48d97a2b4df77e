// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/slm/snapshot_sink.h>

namespace gr::slm::bindings {

void bind_display(py::module_& module)
{
    py::class_<snapshot_sink, gr::sync_block, gr::block, gr::basic_block, snapshot_sink::sptr>(
        module, "snapshot_sink")
        .def(py::init(&snapshot_sink::make))
        .def("take", [](snapshot_sink& sink, size_t least) {
            const snapshot_sink::snapshot taken = sink.take(least);
            const auto count = static_cast<py::ssize_t>(taken.samples.size());
            return py::make_tuple(taken.first, array<gr_complex>(count, taken.samples.data()));
        });
}

} // namespace gr::slm::bindings
