// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/burst_log.h"

#include <fstream>
#include <iomanip>

namespace gr::slm::virtual_radio {

void append_to_log(const std::string& path, const burst_record& burst, const device_clock& time)
{
    std::ofstream line(path, std::ios::app);
    line.imbue(std::locale::classic());
    line << std::setprecision(14) << std::boolalpha << R"({"version": 1)";
    const auto add = [&](const char* key, auto value) { line << ", \"" << key << "\": " << value; };
    add("time", time.seconds_at(burst.begins, burst.first.crystal));
    add("timed", burst.is_timed);
    add("late", burst.is_late);
    add("rate", burst.first.rate / burst.first.crystal);
    add("frequency", burst.first.frequency / burst.first.crystal);
    add("last_frequency", burst.last.frequency / burst.last.crystal);
    add("samples", burst.samples);
    add("leading_zeros", burst.leading_zeros);
    line << "}\n";
}

} // namespace gr::slm::virtual_radio
