// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/api.h>

#include <string>
#include <vector>

namespace gr::slm {

//! The instruction set that the kernels run on, such as "AVX2".
SLM_API std::string vector_target();

//! Those compiled in that this processor can run, best first.
SLM_API std::vector<std::string> vector_targets();

//! Moves all kernels to one of vector_targets(). For tests; nothing else may be running.
SLM_API void use_vector_target(const std::string& name);

} // namespace gr::slm
