// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/predistorter.h>
#include <gnuradio/slm/rate_converter.h>

#include <cmath>

namespace gr::slm {

//! Turns a burst into the samples that a radio takes: resampled, predistorted, within full scale,
//! and ready for a driver that truncates them.
class burst_converter
{
public:
    //! A radio that `switches` on and off for each burst gets zeros before and after it.
    explicit burst_converter(bool switches) : d_switches(switches) {}

    //! Returns whether they differ from the last.
    bool set_rates(double rate, double radio_rate)
    {
        if (d_resampler && rate == d_rate && radio_rate == d_radio_rate) {
            return false;
        }
        d_resampler = std::make_unique<rate_converter>(rate, radio_rate);
        d_rate = rate;
        d_radio_rate = radio_rate;
        return true;
    }
    void set_predistorter(std::shared_ptr<const predistorter> undo)
    {
        d_predistorter = std::move(undo);
    }
    //! Half of this step is added away from zero, so that truncating to whole steps rounds.
    void set_truncation(float step) { d_half_step = step / 2; }

    double rate() const { return d_rate; }
    double radio_rate() const { return d_radio_rate; }
    //! The number of zeros before a burst.
    size_t lead() const { return d_switches ? std::lround(lead_seconds * d_radio_rate) : 0; }

    void convert(const std::vector<gr_complex>& burst, std::vector<gr_complex>& samples)
    {
        samples.assign(lead(), 0);
        d_resampler->process(burst.data(), burst.size(), samples);
        d_resampler->flush(samples);
        samples.resize(samples.size() + (d_switches ? tail_samples : 0));
        if (d_predistorter) {
            d_predistorter->process(samples);
        }
        hold_to_full_scale(samples);
        if (d_half_step > 0) {
            for (gr_complex& value : samples) {
                value += gr_complex(std::copysign(d_half_step, value.real()),
                                    std::copysign(d_half_step, value.imag()));
            }
        }
    }

private:
    // Time for a USRP to switch its amplifier on, and for its filters to empty before it switches
    // off.
    static constexpr double lead_seconds = 100e-6;
    static constexpr size_t tail_samples = 128;

    bool d_switches;
    double d_rate = 0;
    double d_radio_rate = 0;
    float d_half_step = 0;
    std::unique_ptr<rate_converter> d_resampler;
    std::shared_ptr<const predistorter> d_predistorter;
};

} // namespace gr::slm
