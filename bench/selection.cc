// SPDX-License-Identifier: GPL-3.0-or-later
// Times selection from symbols in to chosen symbols out. bench/selection.py drives it.
//
// Reads from standard input: the instruction set, fft_len, the row count, the target PAPR in dB,
// then each row's four shifts and four quarter turns, then the number of active bins and those
// bins. Prints one line per round: nanoseconds per symbol for Class III, for conventional SLM, and
// for one IFFT.
#include <fftw3.h>
#include <gnuradio/slm/symbol_selector.h>
#include <gnuradio/slm/vector_target.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <ctime>
#include <functional>
#include <iostream>
#include <random>

namespace {

using namespace gr::slm;

constexpr int oversample = 4;
constexpr int rounds = 21;
constexpr double round_nanoseconds = 15e6;

struct workload {
    codebook::sptr class3;
    codebook::sptr conventional;
    float target_db = no_target_db;
    volk::vector<gr_complex> symbols;
};

workload read_workload(std::istream& in)
{
    int fft_len = 0;
    size_t count = 0;
    std::string target;
    in >> fft_len >> count >> target;
    std::vector<codebook::row> rows(count);
    for (codebook::row& row : rows) {
        for (auto* values : {&row.shifts, &row.quarter_turns}) {
            for (int& value : *values) {
                in >> value;
            }
        }
    }
    in >> count;
    std::vector<int> bins(count);
    for (int& bin : bins) {
        in >> bin;
    }

    std::mt19937 random(1);
    const auto qpsk = [&] {
        return gr_complex(random() % 2 != 0 ? 1 : -1, random() % 2 != 0 ? 1 : -1) / std::sqrt(2.0F);
    };
    std::vector<gr_complex> phases(rows.size() * fft_len);
    std::generate(phases.begin(), phases.end(), qpsk);
    // Too many symbols for the branch predictor to learn their early exits.
    volk::vector<gr_complex> symbols(std::max(1 << 19, 64 * fft_len) / fft_len * fft_len);
    for (size_t first = 0; first < symbols.size(); first += fft_len) {
        for (const int bin : bins) {
            symbols.at(first + bin) = qpsk();
        }
    }
    return {std::make_shared<codebook>(fft_len, rows), std::make_shared<codebook>(fft_len, phases),
            std::stof(target), std::move(symbols)};
}

//! CPU time, so that other programs on the machine matter less.
double thread_nanoseconds()
{
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec);
}

template <class Step>
double nanoseconds_per_call(Step step)
{
    const double start = thread_nanoseconds();
    long calls = 0;
    for (long batch = 1; thread_nanoseconds() - start < round_nanoseconds; batch += batch / 4 + 1) {
        for (const long end = calls + batch; calls < end; ++calls) {
            step();
        }
    }
    return (thread_nanoseconds() - start) / calls;
}

auto selection_step(const codebook::sptr& book, const workload& work, float target_db)
{
    return [&work, book, target_db, next = size_t{0},
            search = std::make_shared<symbol_selector>(book, oversample),
            out = volk::vector<gr_complex>(book->fft_len())]() mutable {
        const gr_complex* symbol = &work.symbols[next];
        book->apply(search->select(symbol, target_db).index, symbol, out.data());
        next = (next + out.size()) % work.symbols.size();
    };
}

void run(const workload& work)
{
    const int length = work.class3->fft_len() * oversample;
    volk::vector<gr_complex> in(length);
    volk::vector<gr_complex> out(length);
    fftwf_plan ifft = fftwf_plan_dft_1d(length, reinterpret_cast<fftwf_complex*>(in.data()),
                                        reinterpret_cast<fftwf_complex*>(out.data()), FFTW_BACKWARD,
                                        FFTW_MEASURE);
    std::copy_n(work.symbols.begin(), length, in.begin());

    // Made after the measured plan, so the baseline inherits it as wisdom at any size.
    auto conventional = selection_step(work.conventional, work, no_target_db);
    auto class3 = selection_step(work.class3, work, work.target_db);
    for (int round = 0; round < rounds; ++round) {
        std::cout << nanoseconds_per_call(std::ref(class3)) << ' '
                  << nanoseconds_per_call(std::ref(conventional)) << ' '
                  << nanoseconds_per_call([&] { fftwf_execute(ifft); }) << '\n';
    }
    fftwf_destroy_plan(ifft);
}

} // namespace

int main()
{
    try {
        std::string instructions;
        std::cin >> instructions;
        use_vector_target(instructions);
        run(read_workload(std::cin));
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
