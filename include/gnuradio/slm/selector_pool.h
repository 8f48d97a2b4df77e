// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/symbol_selector.h>

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::slm {

//! Shares a batch of symbols among threads, each with a selector of its own.
class SLM_API selector_pool
{
public:
    static constexpr int max_threads = 64;
    //! Handles one symbol of the batch, and must not throw.
    using job = std::function<void(symbol_selector&, long symbol)>;

    //! The calling thread counts as one of `threads`.
    selector_pool(const codebook::sptr& book, int oversample, int threads);
    ~selector_pool();
    selector_pool(const selector_pool&) = delete;
    selector_pool& operator=(const selector_pool&) = delete;

    //! Calls `each` for the symbols 0 to count - 1, and returns when all are done.
    void run(long count, const job& each);

private:
    void serve(symbol_selector& selector);
    void take_symbols(symbol_selector& selector);

    std::vector<symbol_selector> d_selectors;
    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    const job* d_job = nullptr;
    long d_count = 0;
    long d_share = 1;
    std::atomic<long> d_next{0};
    long d_batch = 0;
    int d_busy = 0;
    bool d_closing = false;
};

} // namespace gr::slm
