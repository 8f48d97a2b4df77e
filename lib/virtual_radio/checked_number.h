// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::slm::virtual_radio {

//! Throws std::invalid_argument, which names the number, unless the text is one within the range.
inline double
checked_number(const std::string& name, const std::string& text, double least, double most)
{
    std::istringstream digits(text);
    digits.imbue(std::locale::classic());
    double value = 0;
    if (!(digits >> value) || !digits.eof() || value < least || value > most) {
        std::ostringstream message;
        message << "virtual radio: " << name << " must be a number from " << least << " to " << most
                << ", not '" << text << "'";
        throw std::invalid_argument(message.str());
    }
    return value;
}

} // namespace gr::slm::virtual_radio
