// SPDX-License-Identifier: GPL-3.0-or-later
// Calls every setter and counter of running flowgraphs, for ThreadSanitizer to watch.
// With an argument it adds a race of its own, which shows that one would be reported.
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/slm/equalizer.h>
#include <gnuradio/slm/ofdm_rx.h>
#include <gnuradio/slm/ofdm_tx.h>
#include <gnuradio/slm/radio_feed.h>
#include <gnuradio/slm/radio_tuner.h>
#include <gnuradio/slm/selector.h>
#include <gnuradio/slm/selector_pool.h>
#include <gnuradio/slm/snapshot_sink.h>
#include <gnuradio/top_block.h>

#include <future>
#include <iostream>
#include <random>

namespace {

using namespace gr::slm;
using namespace std::chrono_literals;

constexpr int fft_len = 64;
constexpr int rounds = 200;

std::vector<gr_complex> any_phases(size_t count)
{
    std::mt19937 random(1);
    std::vector<gr_complex> values(count);
    for (gr_complex& value : values) {
        value = std::polar(1.0F, static_cast<float>(random() % 6283) / 1000);
    }
    return values;
}

waveform::sptr full_band_waveform()
{
    std::vector<int> data;
    std::vector<int> known;
    for (int bin = 0; bin < fft_len; ++bin) {
        (bin % 5 == 0 ? known : data).push_back(bin);
    }
    const std::vector<std::vector<gr_complex>> pilots{any_phases(known.size())};
    const symbol_plan plan{codebook::deterministic(fft_len, 8),
                           std::make_shared<carrier_layout>(fft_len, data, known, pilots)};
    std::array<symbol_plan, mode::count> plans;
    plans.fill(plan);
    return std::make_shared<waveform>(16, 2, any_phases(fft_len), plan, plans);
}

void search_on_threads(int interpolation)
{
    const auto search =
        selector::make(codebook::deterministic(fft_len, 8), 4, interpolation, 0, "len", true, 3);
    const auto graph = gr::make_top_block("search");
    const auto source = gr::blocks::vector_source_c::make(any_phases(99 * fft_len), true, fft_len);
    const int item = search->output_signature()->sizeof_stream_item(0);
    graph->connect(source, 0, search, 0);
    graph->connect(search, 0, gr::blocks::null_sink::make(item), 0);
    graph->start();
    for (int round = 0; round < rounds; round += search->mean_tried() > 0 ? 1 : 0) {
        search->set_enabled(!search->enabled());
        search->set_target_db(round % 3 == 0 ? no_target_db : 7);
        search->set_cancellation(round % 4 == 0 ? std::optional(-20.0F) : std::nullopt, nullptr,
                                 round % 8 == 0);
        std::this_thread::sleep_for(3ms);
    }
    graph->stop();
    graph->wait();
}

//! Stands for a packet source, to which a transmitter reports.
class report_taker : public gr::block
{
public:
    report_taker()
        : gr::block(
              "report_taker", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0))
    {
        message_port_register_in(pmt::intern("taken"));
    }
};

void link_through_radio_blocks(bool continuous)
{
    const waveform::sptr wave = full_band_waveform();
    const auto tx = ofdm_tx::make(wave);
    const auto feed = radio_feed::make(continuous, 1e6, 1e6);
    const auto tuner = radio_tuner::make(1e6, 1e6);
    const auto rx = ofdm_rx::make(wave);
    const auto snapshots = snapshot_sink::make(4096);
    const auto source = gnuradio::make_block_sptr<report_taker>();
    const auto graph = gr::make_top_block("link");
    graph->connect(tx, 0, feed, 0);
    graph->connect(feed, 0, tuner, 0);
    graph->connect(tuner, 0, rx, 0);
    graph->connect(tuner, 0, snapshots, 0);
    graph->start();
    for (int round = 0; continuous ? round < rounds : rx->counters().packets < rounds; ++round) {
        if (tx->counters().queued < 4) {
            tx->_post(pmt::intern("pdus"), pmt::cons(pmt::make_dict(), pmt::make_u8vector(99, 1)));
        }
        const bool odd = round % 2 == 1;
        tx->set_modulation(odd ? "qpsk" : "16qam");
        tx->set_fec(odd ? "conv" : "none");
        tx->set_enabled(odd);
        tx->set_target_db(odd ? 7 : no_target_db);
        tx->set_backoff_db(odd ? 12 : 14);
        tx->set_evm_db(round % 4 == 1 ? std::optional(round % 8 == 1 ? auto_evm_db : -20.0F)
                                      : std::nullopt);
        tx->set_gap(round % 50);
        tx->set_max_queued(tx->max_queued() == 8 ? 9 : 8);
        tx->report_to(source);
        if (round == rounds / 2) {
            tx->set_waveform(wave);
            rx->set_waveform(wave);
        }
        rx->set_details(odd);
        rx->warning();
        const double rate = round % 64 < 32 ? 1e6 : 2e6;
        feed->set_rates(rate, rate);
        feed->set_enabled(round % 64 != 0);
        tuner->retune(rate, rate, 0);
        tuner->set_remove_dc(round % 32 < 16);
        feed->underruns();
        feed->waiting();
        snapshots->take(round % 2 * 1000);
        tuner->peak_db();
        tuner->interruptions();
        std::this_thread::sleep_for(1ms);
    }
    graph->stop();
    graph->wait();
}

void equalize_while_read()
{
    const symbol_plan plan = full_band_waveform()->header();
    const auto block = equalizer::make(plan.book, plan.layout);
    std::future<void> done = std::async(std::launch::async, [&] {
        for (int round = 0; round < rounds; ++round) {
            std::vector<gr_complex> frame = any_phases(4 * fft_len);
            block->equalize(frame.data(), 1 + round % 4);
        }
    });
    while (done.wait_for(100us) != std::future_status::ready) {
        block->last_indices();
    }
    done.get();
}

void race_on_purpose()
{
    selector_pool pool(codebook::deterministic(fft_len, 8), 4, 2);
    long unguarded = 0;
    pool.run(100, [&](symbol_selector& /*search*/, long symbol) {
        unguarded += symbol;
        std::this_thread::sleep_for(1ms);
    });
}

} // namespace

int main(int count, char** /*words*/)
{
    try {
        if (count > 1) {
            race_on_purpose();
            return 0;
        }
        search_on_threads(0);
        search_on_threads(2);
        link_through_radio_blocks(false);
        link_through_radio_blocks(true);
        equalize_while_read();
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
