# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link as GNU Radio blocks."""

from .. import checks
from .. import slm_python as native
from .modem import INTERPOLATIONS, checked_backoff, checked_gap
from .plans import FECS, MODULATIONS
from .waveforms import waveform


class ofdm_tx(native.ofdm_tx):
    """PDUs of 1 to 8192 bytes on the port "pdus" in, low-PAPR bursts out.

    A length tag covers each burst and the `gap` zeros after it. A PDU's metadata may set
    "modulation", "fec" and "slm" for that packet. Setters act from the next burst. `counters()`
    gives sent, refused, dropped and queued (PDUs), limited (samples), and symbols and tried.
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
    ) -> None:
        native.ofdm_tx.__init__(
            self,
            checks.instance("wave", wave, waveform)._core,
            checks.choice("interpolation", interpolation, INTERPOLATIONS),
            checks.instance("length_tag_key", length_tag_key, str),
        )
        self.set_modulation(modulation)
        self.set_fec(fec)
        self.set_gap(gap)
        self.set_backoff_db(backoff_db)
        self.set_enabled(enabled)
        self.set_target_db(target_db)

    def set_modulation(self, modulation: str) -> None:
        super().set_modulation(checks.choice("modulation", modulation, MODULATIONS))

    def set_fec(self, fec: str) -> None:
        super().set_fec(checks.choice("fec", fec, FECS))

    def set_gap(self, gap: int) -> None:
        super().set_gap(checked_gap(gap))

    def set_backoff_db(self, backoff_db: float | None) -> None:
        """Mean power below full scale; None is as high as the peaks allow."""
        super().set_backoff_db(checked_backoff(backoff_db))

    def set_enabled(self, enabled: bool) -> None:
        """Off sends plain OFDM, which the same receiver decodes."""
        super().set_enabled(bool(enabled))

    def set_target_db(self, target_db: float | None) -> None:
        """Ends each search at the first candidate under this PAPR; None tries them all."""
        super().set_target_db(checks.target_db(target_db))


class ofdm_rx(native.ofdm_rx):
    """Samples in; intact packets out on the port "pdus", and the others on "damaged".

    The metadata has snr_db, evm_db, frequency_offset, sequence, confidence, modulation, fec, slm
    and start. The optional stream output has the equalised symbols. `counters()` gives bursts,
    packets, header_failures, crc_failures and missing.
    """

    def __init__(self, wave: waveform) -> None:
        native.ofdm_rx.__init__(self, checks.instance("wave", wave, waveform)._core)
