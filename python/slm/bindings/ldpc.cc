// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "link/fec/ldpc_decoder.h"

// The bare codes, for the tests and the benchmarks.
namespace gr::slm::bindings {
namespace {

template <class Value>
std::pair<const ldpc::code*, array<Value>> code_and_copy(const std::string& rate,
                                                         const array<Value>& words)
{
    if (words.ndim() != 2 ||
        std::count(ldpc::lengths.begin(), ldpc::lengths.end(), words.shape(1)) == 0) {
        throw py::value_error("expected rows of 648, 1296 or 1944 values");
    }
    return {&ldpc::code::of(fec_named(rate), static_cast<int>(words.shape(1))),
            array<Value>({words.shape(0), words.shape(1)}, words.data())};
}

} // namespace

void bind_ldpc(py::module_& module)
{
    module.def("ldpc_encode", [](const std::string& rate, const array<uint8_t>& words) {
        auto [code, filled] = code_and_copy(rate, words);
        for (py::ssize_t n = 0; n < filled.shape(0); ++n) {
            code->encode(filled.mutable_data(n));
        }
        return filled;
    });
    module.def("ldpc_decode",
               [](const std::string& rate, const array<int8_t>& words, int most_rounds) {
                   auto [code, beliefs] = code_and_copy(rate, words);
                   std::vector<std::optional<int>> rounds(beliefs.shape(0));
                   for (py::ssize_t n = 0; n < beliefs.shape(0); ++n) {
                       rounds[n] = ldpc::decode(*code, beliefs.mutable_data(n), most_rounds);
                   }
                   return py::make_tuple(beliefs, rounds);
               });
}

} // namespace gr::slm::bindings
