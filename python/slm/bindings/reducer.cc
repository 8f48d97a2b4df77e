// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/slm/peak_reducer.h>

namespace gr::slm::bindings {
namespace {

template <class Reducer>
py::dict counts_of(Reducer& reducer)
{
    const reducer_counters counters = [&] {
        const py::gil_scoped_release release;
        return reducer.counters();
    }();
    return py::dict(py::arg("not_finite") = counters.not_finite,
                    py::arg("outliers") = counters.outliers,
                    py::arg("unchanged") = counters.unchanged);
}

array<gr_complex> process(stream_reducer& reducer, const array<gr_complex>& input, bool flush)
{
    std::vector<gr_complex> output;
    {
        const py::gil_scoped_release release;
        reducer.process(input.data(), input.size(), output);
        if (flush) {
            reducer.flush(output);
        }
    }
    return array<gr_complex>(output.size(), output.data());
}

} // namespace

void bind_reducer(py::module_& module)
{
    py::class_<reducer_settings>(module, "reducer_settings")
        .def(py::init<>())
        .def_readonly_static("min_lookahead", &reducer_settings::min_lookahead)
        .def_readonly_static("max_lookahead", &reducer_settings::max_lookahead)
        .def_readwrite("evm_db", &reducer_settings::evm_db)
        .def_readwrite("bands", &reducer_settings::bands)
        .def_readwrite("full_scale", &reducer_settings::full_scale)
        .def_readwrite("lookahead", &reducer_settings::lookahead);

    py::class_<stream_reducer>(module, "stream_reducer")
        .def(py::init<const reducer_settings&>())
        .def("process", &process)
        .def("begin_second_pass", &stream_reducer::begin_second_pass)
        .def("counters", &counts_of<stream_reducer>);

    const py::call_guard<py::gil_scoped_release> unlocked;
    py::class_<peak_reducer, gr::block, gr::basic_block, peak_reducer::sptr>(module, "peak_reducer")
        .def(py::init(&peak_reducer::make))
        .def("set_evm_db", &peak_reducer::set_evm_db, unlocked)
        .def("set_full_scale", &peak_reducer::set_full_scale, unlocked)
        .def("gain", &peak_reducer::gain, unlocked)
        .def("counters", &counts_of<peak_reducer>);
}

} // namespace gr::slm::bindings
