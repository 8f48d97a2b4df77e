// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/slm/predistorter_block.h>

#include <algorithm>
#include <atomic>

namespace gr::slm {
namespace {

class predistorter_block_impl final : public predistorter_block
{
public:
    predistorter_block_impl(predistorter undo, bool enabled)
        : gr::sync_block("slm_predistorter",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_undo(std::move(undo)),
          d_enabled(enabled)
    {
        set_history(2 * d_undo.reach() + 1);
    }

    void set_enabled(bool enabled) override { d_enabled = enabled; }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const gr_complex* in = static_cast<const gr_complex*>(inputs[0]) + d_undo.reach();
        auto* out = static_cast<gr_complex*>(outputs[0]);
        if (d_enabled) {
            d_undo.process(in, count, out);
        } else {
            std::copy_n(in, count, out);
        }
        return count;
    }

private:
    const predistorter d_undo;
    std::atomic<bool> d_enabled;
};

} // namespace

predistorter_block::sptr predistorter_block::make(const predistorter& undo, bool enabled)
{
    return gnuradio::make_block_sptr<predistorter_block_impl>(undo, enabled);
}

} // namespace gr::slm
