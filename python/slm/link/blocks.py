# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link as GNU Radio blocks."""

import weakref
from typing import Any

from .. import checks
from .. import slm_python as native
from .modem import INTERPOLATIONS, checked_backoff, checked_evm, checked_gap
from .plans import FECS, MODULATIONS
from .waveforms import MAX_PACKET, waveform

#: Those of this program, among which a link monitor finds the one that feeds it.
receivers: weakref.WeakSet["ofdm_rx"] = weakref.WeakSet()


class ofdm_tx(native.ofdm_tx):
    """Packets in, low-PAPR bursts out.

    input:
        "pdus": of up to 1 MiB, on the port "pdus". One of more than 8192 bytes goes in several
            bursts, which the receiver joins. A PDU's metadata may set "modulation", "fec", "slm",
            "evm_db" and "backoff_db" for it. Those that find `max_queued` waiting are dropped.
        "tagged": a byte stream under length tags, as the stock OFDM Transmitter takes.
        "bytes": any byte stream, in packets of `packet_size`, or fewer when it pauses or ends.

    A packet's "tx_time" and "tx_freq", as metadata or tags, go on the first sample of its burst.
    A length tag covers each burst and the `gap` zeros after it. Setters act from the next burst.
    `counters()` gives sent, refused, dropped and queued (packets), limited (samples), and symbols
    and tried.
    """

    def __init__(
        self,
        wave: waveform,
        modulation: str = "qpsk",
        fec: str = "none",
        gap: int = 0,
        *,
        interpolation: int = 1,
        backoff_db: float | None = None,
        enabled: bool = True,
        target_db: float | None = None,
        length_tag_key: str = "packet_len",
        input: str = "pdus",
        packet_size: int = 1024,
        max_queued: int | None = None,
        evm_db: float | str | None = None,
    ) -> None:
        native.ofdm_tx.__init__(
            self,
            checks.instance("wave", wave, waveform)._core,
            checks.choice("interpolation", interpolation, INTERPOLATIONS),
            checks.instance("length_tag_key", length_tag_key, str),
            _member("input", input, native.tx_input),
            checks.integer("packet_size", packet_size, 1, MAX_PACKET),
        )
        self._wave = wave
        self.set_max_queued(max_queued)
        self.set_modulation(modulation)
        self.set_fec(fec)
        self.set_gap(gap)
        self.set_backoff_db(backoff_db)
        self.set_enabled(enabled)
        self.set_target_db(target_db)
        self.set_evm_db(evm_db)

    def set_waveform(self, wave: waveform) -> None:
        if checks.instance("wave", wave, waveform) != self._wave:
            super().set_waveform(wave._core)
            self._wave = wave

    def set_modulation(self, modulation: str) -> None:
        super().set_modulation(checks.choice("modulation", modulation, MODULATIONS))

    def set_fec(self, fec: str) -> None:
        super().set_fec(checks.choice("fec", fec, FECS))

    def set_max_queued(self, max_queued: int | None) -> None:
        """None lets 64 MiB of PDUs wait."""
        unlimited = max_queued is None
        super().set_max_queued(
            self.no_queue_limit if unlimited else checks.integer("max_queued", max_queued, 1)
        )

    def set_gap(self, gap: int) -> None:
        super().set_gap(checked_gap(gap))

    def set_backoff_db(self, backoff_db: float | None) -> None:
        """Mean power below full scale; None is as high as the peaks allow."""
        super().set_backoff_db(checked_backoff(backoff_db))

    def set_evm_db(self, evm_db: float | str | None) -> None:
        """Cancels peaks within this much error; "auto" suits each mode, and None cancels none."""
        super().set_evm_db(checked_evm(evm_db))

    def set_enabled(self, enabled: bool) -> None:
        """Off sends plain OFDM, which the same receiver decodes."""
        super().set_enabled(bool(enabled))

    def set_target_db(self, target_db: float | None) -> None:
        """Ends each search at the first candidate under this PAPR; None tries them all."""
        super().set_target_db(checks.target_db(target_db))


class ofdm_rx(native.ofdm_rx):
    """Samples in; intact packets out on the port "pdus", and the others on "damaged".

    The metadata has snr_db, evm_db, frequency_offset, sequence, confidence, modulation, fec, slm,
    start, fft_len and level_dbfs, and rx_time and rx_freq where the source's tags give them. With
    `details`, it also has channel, the channel estimate from the lowest carrier up, and indices,
    the candidate found for each symbol. The optional stream output has the equalised symbols.

    output:
        "tagged": the intact packets are also on stream output 0, under length tags, and the
            symbols move to output 1.
        "aligned": likewise, but damaged packets stay in and zeros stand for lost ones, so that a
            BER block can compare the stream with what was sent in packets of equal size.

    `counters()` gives bursts, packets, header_failures, crc_failures and missing.
    """

    def __init__(
        self,
        wave: waveform,
        *,
        output: str = "pdus",
        length_tag_key: str = "packet_len",
        details: bool = False,
    ) -> None:
        native.ofdm_rx.__init__(
            self,
            checks.instance("wave", wave, waveform)._core,
            _member("output", output, native.rx_output),
            checks.instance("length_tag_key", length_tag_key, str),
        )
        self._wave = wave
        self.set_details(details)
        receivers.add(self)

    def set_waveform(self, wave: waveform) -> None:
        """A burst that is half received is lost."""
        if checks.instance("wave", wave, waveform) != self._wave:
            super().set_waveform(wave._core)
            self._wave = wave

    def set_details(self, details: bool) -> None:
        super().set_details(bool(details))


def _member(name: str, value: str, kinds: Any) -> Any:
    return getattr(kinds, checks.choice(name, value, list(kinds.__members__)))
