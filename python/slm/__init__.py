# SPDX-License-Identifier: GPL-3.0-or-later
"""Low-PAPR OFDM for GNU Radio, by Class III selected mapping."""

from . import amplifier
from .arrays import recover, select, vector_target
from .codebooks import codebook
from .constellations import constellation_points
from .dropin import equalizer, modulator, recovery, selector
from .layouts import carrier_layout
from .link.blocks import ofdm_rx, ofdm_tx
from .link.modem import receive, receiver, transmit, transmitter
from .link.waveforms import waveform
from .live_ccdf import ccdf_display
from .probe import papr_probe
from .radio.endpoints import packet_sink, packet_source
from .radio.streams import radio_feed, radio_tuner
from .slm_python import version as __version__

__all__ = [
    "__version__",
    "amplifier",
    "carrier_layout",
    "ccdf_display",
    "codebook",
    "constellation_points",
    "equalizer",
    "modulator",
    "ofdm_rx",
    "ofdm_tx",
    "packet_sink",
    "packet_source",
    "papr_probe",
    "radio_feed",
    "radio_tuner",
    "receive",
    "receiver",
    "recover",
    "recovery",
    "select",
    "selector",
    "transmit",
    "transmitter",
    "vector_target",
    "waveform",
]
