// SPDX-License-Identifier: GPL-3.0-or-later
#include "selection/plain_class3.h"

#include "bindings.h"

namespace gr::slm::bindings {

// For the tests, which hold the fast search to the plain form.
void bind_plain_class3(py::module_& module)
{
    module.def("plain_class3", [](const plain_class3::signal& carriers, const codebook& book,
                                  bool is_deterministic, int oversample) {
        const auto rows = is_deterministic
                              ? plain_class3::deterministic_rows(book.fft_len(), book.size())
                              : book.rows();
        const plain_class3::choice chosen = plain_class3::select(carriers, rows, oversample);
        return py::make_tuple(chosen.index, chosen.samples, chosen.paprs_db);
    });
}

} // namespace gr::slm::bindings
