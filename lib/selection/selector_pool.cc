// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/require.h"

#include <gnuradio/slm/selector_pool.h>

#include <algorithm>

namespace gr::slm {

selector_pool::selector_pool(const codebook::sptr& book, int oversample, int threads)
{
    require_range("threads", threads, 1, max_threads);
    for (int number = 0; number < threads; ++number) {
        d_selectors.emplace_back(book, oversample);
    }
    for (int number = 1; number < threads; ++number) {
        d_threads.emplace_back([this, number] { serve(d_selectors[number]); });
    }
}

selector_pool::~selector_pool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_changed.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

void selector_pool::run(long count, const job& each)
{
    std::unique_lock lock(d_mutex);
    d_job = &each;
    d_count = count;
    // Small shares keep the threads level; shares above one keep them off each other's cache lines.
    d_share = std::max(1L, count / (32 * static_cast<long>(d_selectors.size())));
    d_next = 0;
    ++d_batch;
    lock.unlock();
    d_changed.notify_all();

    take_symbols(d_selectors[0]);

    lock.lock();
    // A thread that wakes from here on finds no job, so nobody waits for a slow starter.
    d_changed.wait(lock, [this] { return d_busy == 0; });
    d_job = nullptr;
}

void selector_pool::serve(symbol_selector& selector)
{
    std::unique_lock lock(d_mutex);
    for (long served = 0;;) {
        d_changed.wait(lock, [&] { return d_closing || (d_job != nullptr && d_batch != served); });
        if (d_closing) {
            return;
        }
        served = d_batch;
        ++d_busy;
        lock.unlock();
        take_symbols(selector);
        lock.lock();
        --d_busy;
        d_changed.notify_all();
    }
}

void selector_pool::take_symbols(symbol_selector& selector)
{
    for (long first = d_next.fetch_add(d_share); first < d_count;
         first = d_next.fetch_add(d_share)) {
        for (long symbol = first; symbol < std::min(first + d_share, d_count); ++symbol) {
            (*d_job)(selector, symbol);
        }
    }
}

} // namespace gr::slm
