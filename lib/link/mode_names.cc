// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/slm/waveform.h>

#include <stdexcept>

namespace gr::slm {
namespace {

constexpr std::array<const char*, 4> modulation_names{"bpsk", "qpsk", "16qam", "64qam"};
constexpr std::array<const char*, 2> fec_names{"none", "conv"};

template <size_t Count>
int place_of(const char* what, const std::array<const char*, Count>& names, const std::string& name)
{
    std::string listed;
    for (size_t place = 0; place < Count; ++place) {
        if (name == names[place]) {
            return static_cast<int>(place);
        }
        listed += std::string("'") + names[place] + "', ";
    }
    throw std::invalid_argument(std::string(what) + " must be one of " + listed + "not '" +
                                name.substr(0, 32) + "'");
}

} // namespace

modulation modulation_named(const std::string& name)
{
    return static_cast<modulation>(place_of("modulation", modulation_names, name));
}

fec fec_named(const std::string& name)
{
    return static_cast<fec>(place_of("fec", fec_names, name));
}

const char* name_of(modulation value)
{
    return modulation_names.at(static_cast<size_t>(value));
}

const char* name_of(fec value)
{
    return fec_names.at(static_cast<size_t>(value));
}

} // namespace gr::slm
