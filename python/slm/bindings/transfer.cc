// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "blocks/link/pacing.h"
#include "link/rx/count/packet_account.h"

namespace gr::slm::bindings {

void bind_transfer(py::module_& module)
{
    using namespace py::literals;

    module.def("hears_from_a_radio_feed", &hears_from_a_radio_feed);
    py::class_<packet_account>(module, "packet_account")
        .def(py::init<int64_t, int64_t>())
        .def("add",
             [](packet_account& account, int64_t number, std::optional<int64_t> time,
                uint32_t signature, bool intact) {
                 return account.add({number, time, signature, intact}) !=
                        packet_account::verdict::repeat;
             })
        .def("totals", [](const packet_account& account) {
            const packet_totals sums = account.totals();
            return py::dict("packets"_a = sums.sent, "intact"_a = sums.intact,
                            "damaged"_a = sums.damaged, "before_first"_a = sums.before_first,
                            "after_last"_a = sums.after_last, "repeated"_a = sums.repeated);
        });
}

} // namespace gr::slm::bindings
