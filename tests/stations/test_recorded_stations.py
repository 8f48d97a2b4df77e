# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations take plain values, so they run without a command line."""

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.recordings import open_recording
from gnuradio.slm.stations import recording
from gnuradio.slm.stations.playback import playback
from gnuradio.slm.stations.settings import payload, reception, transmission
from gnuradio.slm.transfer import packets
from gnuradio.slm.transfer.listener import listener


@pytest.mark.parametrize("swap_iq", [False, True])
def test_a_recorded_pattern_is_heard_at_another_rate_and_centre(tmp_path, swap_iq):
    wave, rate, radio_rate, offset = slm.waveform(128, 4), 1e6, 3e6, 0.6e6
    load = payload(packets.pattern_packets(200, 9, False, None), 9)
    how = transmission(wave, rate, "16qam", "ldpc12")
    sent = np.concatenate(list(recording.bursts(how, load, radio_rate)))
    moved = np.exp(2j * np.pi * offset / radio_rate * np.arange(len(sent)))
    ((sent.conj() if swap_iq else sent) * moved).astype(np.complex64).tofile(tmp_path / "air.cf32")
    samples, heard = open_recording(tmp_path / "air.cf32"), listener(None, rate / wave.fft_len)
    source = playback(samples, reception(wave, rate, swap_iq), None, radio_rate, offset)
    source.play(heard, lambda: None)
    assert (heard.heard, heard.heard_intact) == (9, 9)
