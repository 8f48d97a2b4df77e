// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/slm/waveform.h>

#include <algorithm>
#include <stdexcept>

namespace gr::slm {
namespace {

constexpr std::array modulation_names{"bpsk", "qpsk", "16qam", "64qam", "256qam"};
constexpr std::array fec_names{"none", "conv", "ldpc12", "ldpc23", "ldpc34", "ldpc56"};
// The codes of 802.11n come after those of the basic modes.
constexpr int basic_fecs = 2;
constexpr int ldpc_fecs = 4;
constexpr int first_ldpc_number = 10;

// From bench/link_ladder.py --receiver.
constexpr std::array<std::array<float, fec_names.size()>, modulation_names.size()> snrs_db{{
    {9.5, 0.4, -0.6, -0.1, 0.9, 2.0},
    {12.5, 3.4, 0.9, 2.8, 3.8, 5.0},
    {19.5, 9.2, 6.4, 8.8, 10.0, 11.3},
    {25.5, 14.4, 11.0, 14.0, 15.1, 17.0},
    {31.6, 18.7, 15.3, 18.7, 20.7, 22.5},
}};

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

int mode::number() const
{
    const auto row = static_cast<int>(modulation);
    const auto column = static_cast<int>(fec);
    return column < basic_fecs ? basic_fecs * row + column
                               : first_ldpc_number + ldpc_fecs * row + column - basic_fecs;
}

mode mode::numbered(int number)
{
    const int ldpc = number - first_ldpc_number;
    return {static_cast<slm::modulation>(ldpc < 0 ? number / basic_fecs : ldpc / ldpc_fecs),
            static_cast<slm::fec>(ldpc < 0 ? number % basic_fecs : basic_fecs + ldpc % ldpc_fecs)};
}

mode mode::basic() const
{
    const slm::modulation nearest = std::min(modulation, slm::modulation::qam64);
    if (fec < slm::fec::ldpc12) {
        return {nearest, fec};
    }
    // The code settles most indices, so only the lowest SNRs need any reserved carriers.
    const bool is_low = nearest < slm::modulation::qam16 ||
                        (nearest == slm::modulation::qam16 && fec == slm::fec::ldpc12);
    return is_low ? mode{slm::modulation::qam16, slm::fec::conv} : mode{nearest, slm::fec::none};
}

float needed_snr_db(mode how)
{
    return snrs_db.at(static_cast<size_t>(how.modulation)).at(static_cast<size_t>(how.fec));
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
