// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

// The Python package checks arguments and documents them; the bindings only carry them over.
namespace gr::slm::bindings {

namespace py = pybind11;

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const array<T>& values)
{
    return {values.data(), values.data() + values.size()};
}

void bind_selection(py::module_& module);
void bind_plain_class3(py::module_& module);
void bind_cancellation(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_display(py::module_& module);
void bind_radio(py::module_& module);
void bind_reducer(py::module_& module);
void bind_blocks(py::module_& module);
void bind_link(py::module_& module);
void bind_transfer(py::module_& module);

} // namespace gr::slm::bindings
