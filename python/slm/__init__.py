# SPDX-License-Identifier: GPL-3.0-or-later
"""Low-PAPR OFDM for GNU Radio, by Class III selected mapping."""

from . import amplifier
from .link.blocks import ofdm_rx, ofdm_tx
from .link.modem import receive, receiver, transmit, transmitter
from .link.waveforms import waveform
from .meters.live_ccdf import ccdf_display
from .meters.live_comparison import scheme_comparison
from .meters.live_indices import index_display
from .meters.probe import papr_probe
from .monitor.block import link_monitor
from .net.block import ip_link
from .radio.blocks.sink import radio_sink
from .radio.blocks.source import radio_source
from .radio.keying import transmit_switch
from .radio.streams import radio_feed, radio_tuner
from .radio.usrp import usrp_rate
from .reducer.arrays import reduce_peaks
from .reducer.block import peak_reducer
from .selection import grc_errors as _grc  # noqa: F401 (for grc/*.block.yml)
from .selection.arrays import cancel_peaks, recover, select, vector_target
from .selection.blocks import equalizer, modulator, recovery, selector
from .selection.codebooks import codebook
from .selection.constellations import constellation_points
from .selection.layouts import carrier_layout
from .slm_python import version as __version__
from .transfer.sink import packet_sink
from .transfer.source import packet_source

__all__ = [
    "__version__",
    "amplifier",
    "cancel_peaks",
    "carrier_layout",
    "ccdf_display",
    "codebook",
    "constellation_points",
    "equalizer",
    "index_display",
    "ip_link",
    "link_monitor",
    "modulator",
    "ofdm_rx",
    "ofdm_tx",
    "packet_sink",
    "packet_source",
    "papr_probe",
    "peak_reducer",
    "radio_feed",
    "radio_sink",
    "radio_source",
    "radio_tuner",
    "receive",
    "receiver",
    "recover",
    "recovery",
    "reduce_peaks",
    "scheme_comparison",
    "select",
    "selector",
    "transmit",
    "transmit_switch",
    "transmitter",
    "usrp_rate",
    "vector_target",
    "waveform",
]
