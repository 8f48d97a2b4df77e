// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/slm/peak_canceller.h>

namespace gr::slm::bindings {

void bind_cancellation(py::module_& module)
{
    module.attr("max_evm_db") = max_evm_db;
    module.def("cancel_peaks", [](const array<gr_complex>& symbols,
                                  const carrier_layout::sptr& layout, float evm_db, bool coded) {
        array<gr_complex> changed({symbols.shape(0), symbols.shape(1)}, symbols.data());
        gr_complex* rows = changed.mutable_data();
        {
            const py::gil_scoped_release release;
            budgeted_canceller(static_cast<int>(symbols.shape(1)), layout, evm_db, coded)
                .cancel_all(rows, symbols.shape(0));
        }
        return changed;
    });
}

} // namespace gr::slm::bindings
