// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/require.h"
#include "link/rx/burst_scheduler.h"
#include "link/rx/interference/interference_remover.h"

#include <gnuradio/slm/receiver.h>

namespace gr::slm {

//! Passes the samples through the interference_remover to the burst_scheduler.
class receiver::stream
{
public:
    explicit stream(const waveform::sptr& wave) : cleaner(*wave), bursts(wave, cleaner.reach()) {}

    void feed(const gr_complex* samples, size_t count, const handler& deliver)
    {
        const size_t block = cleaner.block_len();
        for (size_t done = 0; done < count;) {
            const size_t part = std::min(count - done, block - end() % block);
            pass_on(samples + done, part, deliver);
            done += part;
            if (end() % block == 0) {
                look_for_interference(deliver);
            }
        }
    }

    interference_remover cleaner;
    burst_scheduler bursts;

private:
    int64_t end() const { return bursts.samples().end(); }

    void pass_on(const gr_complex* samples, size_t count, const handler& deliver)
    {
        for (size_t done = 0; done < count; done += sample_history::most_appended) {
            const size_t part = std::min(count - done, sample_history::most_appended);
            bursts.append(cleaner.clean(samples + done, part, end()), part, deliver);
        }
    }

    void look_for_interference(const handler& deliver)
    {
        const std::vector<gr_complex> again = cleaner.examine(bursts.samples(), bursts.progress());
        if (!again.empty()) {
            bursts.rewind(end() - static_cast<int64_t>(again.size()));
            pass_on(again.data(), again.size(), deliver);
        }
    }
};

receiver::receiver(const waveform::sptr& wave)
{
    require(wave != nullptr, "waveform is missing");
    d_stream = std::make_unique<stream>(wave);
}

receiver::~receiver() = default;

void receiver::feed(const gr_complex* samples, size_t count, const handler& deliver)
{
    d_stream->feed(samples, count, deliver);
}

void receiver::tell_indices(std::vector<int> indices)
{
    d_stream->bursts.tell_indices(std::move(indices));
}

const receiver_counters& receiver::counters() const
{
    return d_stream->bursts.counters();
}

} // namespace gr::slm
