// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/slm/snapshot_sink.h>

#include <algorithm>
#include <mutex>
#include <utility>

namespace gr::slm {
namespace {

class snapshot_sink_impl : public snapshot_sink
{
public:
    explicit snapshot_sink_impl(size_t capacity)
        : gr::sync_block("slm_snapshot_sink",
                         gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(0, 0, 0)),
          d_capacity(capacity)
    {
    }

    snapshot take(size_t least) override
    {
        const std::lock_guard lock(d_mutex);
        return d_kept.samples.size() < least ? snapshot{} : std::exchange(d_kept, {});
    }

    int
    work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& /*outputs*/) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        const std::lock_guard lock(d_mutex);
        std::vector<gr_complex>& samples = d_kept.samples;
        if (samples.empty()) {
            d_kept.first = nitems_read(0);
            samples.reserve(d_capacity);
        }
        samples.insert(samples.end(), in,
                       in + std::min<size_t>(count, d_capacity - samples.size()));
        return count;
    }

private:
    const size_t d_capacity;
    std::mutex d_mutex;
    snapshot d_kept;
};

} // namespace

snapshot_sink::sptr snapshot_sink::make(size_t capacity)
{
    return gnuradio::make_block_sptr<snapshot_sink_impl>(capacity);
}

} // namespace gr::slm
