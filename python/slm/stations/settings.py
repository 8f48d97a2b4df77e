# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station is told to send or to receive, and how its reception ended."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..link.waveforms import waveform
from ..radio.diagnosis.findings import findings
from ..radio.diagnosis.trials import setting
from ..transfer.packets import outgoing

# What a USRP needs around a burst; the other radios need less.
_SECONDS_BEFORE, _SAMPLES_AFTER = 100e-6, 128


class payload(NamedTuple):
    #: A stream gives None while it has nothing to send.
    packets: Iterator[outgoing | None]
    #: 0 if they have no end.
    total: int
    is_stream: bool = False


class transmission(NamedTuple):
    wave: waveform
    rate: float
    modulation: str = "qpsk"
    fec: str = "none"
    backoff_db: float | None = None
    evm_db: float | str | None = None
    selection: bool = True

    def air_time(self, size: int) -> float:
        """The seconds that a packet takes, with the silence around its burst."""
        samples = self.wave.burst_len(size, self.modulation, self.fec) + _SAMPLES_AFTER
        return _SECONDS_BEFORE + samples / self.rate


class reception(NamedTuple):
    wave: waveform
    rate: float
    swap_iq: bool = False
    #: In seconds: the longest time to listen, and the longest silence after a packet.
    duration: float = math.inf
    timeout: float = math.inf

    def setting(self, radio_rate: float, offset: float) -> setting:
        """In the form that the diagnosis varies."""
        wave = self.wave
        return setting(radio_rate, self.rate, offset, wave.fft_len, wave.candidates, self.swap_iq)


class outcome(NamedTuple):
    #: Takes whether any packet was intact. It may run for seconds, so the output is closed first.
    diagnose: Callable[[bool], findings]
    #: None for a recording, and if the driver cannot tell.
    overflows: int | None = None
    radio_stopped: bool = False
    has_radio: bool = False
    #: What to say in place of the usual if nothing was heard and no cause was found.
    if_silent: Callable[[findings], str] | None = None
