# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that a transmitting station would hand its radio, for a recording."""

from collections.abc import Iterator

import numpy as np

from .. import slm_python as native
from ..checks import Complex
from ..link.modem import transmitter
from .sending import interpolation_for
from .settings import payload, transmission


def bursts(how: transmission, load: payload, radio_rate: float) -> Iterator[Complex]:
    interpolation = interpolation_for(how.rate, radio_rate)
    modulator = transmitter(how.wave, interpolation)
    converter = native.rate_converter(interpolation * how.rate, radio_rate, 0)
    for packet in filter(None, load.packets):
        burst = modulator.send(
            packet.data,
            how.modulation,
            how.fec,
            backoff_db=how.backoff_db if packet.backoff_db is None else packet.backoff_db,
            evm_db=None if packet.selection is False else how.evm_db,
            enabled=how.selection if packet.selection is None else packet.selection,
        )
        if load.is_stream:
            # The receiver's filter would hold the end of this burst until the next one comes.
            burst = np.pad(burst, (0, interpolation * how.wave.symbol_len))
        # Resampling finds peaks between the samples.
        yield native.held_to_full_scale(converter.process(burst, True))
