// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio/amplifier.h"

#include "common/wide_loops.h"
#include "virtual_radio/checked_number.h"

#include <boost/property_tree/json_parser.hpp>

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <functional>
#include <sstream>
#include <stdexcept>

namespace gr::slm::virtual_radio {
namespace {

using boost::property_tree::ptree;
using sample = std::complex<float>;
//! The gain of one tap, from the input's amplitude.
using curve = std::function<std::complex<double>(double)>;

// The hardest drive is a HackRF's, 11 dB past saturation, on both axes and with a filter's ringing.
constexpr int most_amplitude = 8;
// Taking the nearest step leaves an error below -70 dB.
constexpr int steps_per_unit = 2048;
constexpr int last_step = most_amplitude * steps_per_unit;
// The limits of slm.amplifier.load.
constexpr size_t most_bytes = 1 << 20;
constexpr size_t most_taps = 64;
// Boost's parser recurses at each bracket; a model has about two for each tap.
constexpr long most_brackets = 1000;

curve rapp(double smoothness)
{
    return [=](double amplitude) {
        // Folded about 1, so that no power overflows.
        const double above = std::max(amplitude, 1.0);
        const double folded = std::min(amplitude, 1.0) / above;
        return std::pow(1 + std::pow(folded, 2 * smoothness), -0.5 / smoothness) / above;
    };
}

//! With Saleh's own constants; the output peaks at an input of 1 / sqrt(beta_a).
std::complex<double> saleh(double amplitude)
{
    constexpr double beta_a = 1.1517, alpha_phi = 4.0033, beta_phi = 9.1040;
    const double squared = amplitude * amplitude / beta_a;
    return std::polar(1 / (1 + beta_a * squared), alpha_phi * squared / (1 + beta_phi * squared));
}

//! An input past the model's data is held at the largest one.
curve polynomial(const std::vector<std::complex<double>>& coefficients)
{
    return [=](double amplitude) {
        std::complex<double> sum;
        for (auto term = coefficients.rbegin(); term != coefficients.rend(); ++term) {
            sum = sum * std::min(amplitude, 1.0) + *term;
        }
        return sum / std::max(amplitude, 1.0);
    };
}

void require(bool holds, const char* fault)
{
    if (!holds) {
        throw std::runtime_error(fault);
    }
}

ptree read_fields(const std::string& path)
{
    std::string text(most_bytes, '\0');
    std::ifstream file(path, std::ios::binary);
    require(file.is_open(), "it cannot be read");
    text.resize(file.read(text.data(), most_bytes).gcount());
    const auto opens = [](char letter) { return letter == '[' || letter == '{'; };
    require(std::count_if(text.begin(), text.end(), opens) <= most_brackets, "it is too large");
    std::istringstream stream(text);
    ptree fields;
    read_json(stream, fields);
    require(fields.get("format", "") == "gr-slm amplifier",
            R"(it lacks "format": "gr-slm amplifier")");
    require(fields.get<int>("version") == 1, "its version is not 1");
    return fields;
}

std::vector<double> numbers(const ptree& list)
{
    std::vector<double> values;
    for (const auto& item : list) {
        values.push_back(item.second.get_value<double>());
    }
    return values;
}

std::vector<curve> memory_polynomial(const ptree& fields)
{
    const auto gain = numbers(fields.get_child("gain"));
    require(gain.size() == 2, "its gain is not a pair");
    const double scale = fields.get<double>("saturation") * std::hypot(gain[0], gain[1]);
    const ptree& real = fields.get_child("coefficients_real");
    const ptree& imag = fields.get_child("coefficients_imag");
    require(scale > 0, "its gain or saturation is not positive");
    require(!real.empty() && real.size() <= most_taps && real.size() == imag.size(),
            "it needs 1 to 64 taps, each with real and imaginary parts");
    std::vector<curve> taps;
    for (auto re = real.begin(), im = imag.begin(); re != real.end(); ++re, ++im) {
        const auto reals = numbers(re->second), imags = numbers(im->second);
        require(!reals.empty() && reals.size() == imags.size(), "a tap's two parts do not match");
        std::vector<std::complex<double>> coefficients;
        for (size_t k = 0; k < reals.size(); ++k) {
            coefficients.emplace_back(reals[k] / scale, imags[k] / scale);
            require(std::abs(coefficients.back()) < 1e12, "a coefficient is too large");
        }
        taps.push_back(polynomial(coefficients));
    }
    return taps;
}

std::vector<curve> curves(const std::string& name)
{
    if (name == "none") {
        return {[](double) { return 1.0; }};
    }
    if (name == "limiter") {
        return {polynomial({1.0})};
    }
    if (name == "saleh") {
        return {saleh};
    }
    if (name == "rapp") {
        return {rapp(3)};
    }
    if (const std::string prefix = "rapp:"; name.rfind(prefix, 0) == 0) {
        return {rapp(checked_number("the P of rapp:P", name.substr(prefix.size()), 0.1, 1000))};
    }
    if (std::error_code ignored; !std::filesystem::is_regular_file(name, ignored)) {
        throw std::invalid_argument("virtual radio: amplifier=" + name +
                                    " is no file, nor one of rapp, rapp:P, saleh, limiter, none");
    }
    std::string fault;
    try {
        return memory_polynomial(read_fields(name));
    } catch (const boost::property_tree::json_parser_error& error) {
        fault = "line " + std::to_string(error.line()) + " is not JSON";
    } catch (const boost::property_tree::ptree_bad_data&) {
        fault = "it has a value that is not the right kind of number";
    } catch (const std::runtime_error& error) {
        fault = error.what();
    }
    throw std::invalid_argument("virtual radio: " + name + " is no amplifier model (" + fault +
                                "); gr-slm fit writes such files");
}

SLM_WIDE_LOOPS void add_taps(const std::vector<std::vector<sample>>& tables,
                             const sample* input,
                             size_t count,
                             float to_steps,
                             sample* output)
{
    std::array<int, 256> steps{};
    std::array<sample, steps.size()> gains;
    for (size_t start = 0; start < count; start += steps.size()) {
        const auto* x = reinterpret_cast<const float*>(input + start);
        const auto* g = reinterpret_cast<const float*>(gains.data());
        auto* y = reinterpret_cast<float*>(output + start);
        const size_t length = std::min(steps.size(), count - start);
        for (size_t n = 0; n < length; ++n) {
            const float size = std::sqrt(x[2 * n] * x[2 * n] + x[2 * n + 1] * x[2 * n + 1]);
            const float place = size * to_steps + 0.5F;
            steps[n] = static_cast<int>(place < last_step ? place : last_step);
        }
        for (const auto& table : tables) {
            for (size_t n = 0; n < length; ++n) {
                std::memcpy(&gains[n], &table[steps[n]], sizeof(sample));
            }
            for (size_t n = 0; n < 2 * length; n += 2) {
                y[n] += x[n] * g[n] - x[n + 1] * g[n + 1];
                y[n + 1] += x[n] * g[n + 1] + x[n + 1] * g[n];
            }
            y += 2;
        }
    }
}

} // namespace

amplifier::amplifier(const std::string& name)
{
    for (const curve& gain : curves(name)) {
        auto& table = d_gains.emplace_back(last_step + 1);
        for (size_t step = 0; step < table.size(); ++step) {
            table[step] = sample(gain(static_cast<double>(step) / steps_per_unit));
        }
    }
}

void amplifier::add(const sample* input, size_t count, float drive, sample* output) const
{
    add_taps(d_gains, input, count, drive * steps_per_unit, output);
}

} // namespace gr::slm::virtual_radio
