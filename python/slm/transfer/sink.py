# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that receives a file or the test pattern from PDUs."""

import sys
import threading
import weakref
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pmt
from gnuradio import gr

from .. import checks
from . import wording
from .collector import collector
from .listener import listener
from .pdus import bytes_of

_INTACT, _DAMAGED = 0, 1
_PORTS = pmt.intern("pdus"), pmt.intern("damaged")
_NUMBERS = ("snr_db", "evm_db", "frequency_offset", "start", "sequence", "fft_len", "packet_num")
_USUAL_FFT_LEN = 64

#: This program's packet sinks that save a file. A link monitor shows what they have repaired.
file_sinks: weakref.WeakSet["packet_sink"] = weakref.WeakSet()


class _pdu(NamedTuple):
    #: None for a message that is no PDU.
    data: bytes | None
    metadata: dict[str, Any]


class listening_sink(gr.basic_block):
    """Hands the PDUs on ports "pdus" and "damaged" to a listener."""

    def __init__(self, heard: listener, name: str = "slm_packet_sink") -> None:
        gr.basic_block.__init__(self, name=name, in_sig=None, out_sig=None)
        self._heard, heard.defers_repair = heard, True
        self._lock = threading.Lock()
        self._failure: OSError | None = None
        self._is_running = False
        for port, handler in zip(_PORTS, (self._on_intact, self._on_damaged), strict=True):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    def status(self) -> str:
        """The figures since the last call, a line each for plain OFDM, SLM and the file."""
        with self._lock:
            lines = wording.recent_lines(self._heard)
        return "\n".join([*lines, f"cannot write: {self._failure}"] if self._failure else lines)

    def report(self) -> dict[str, Any]:
        """The figures since the start, as `gr-slm rx --json` gives them.

        The rest of a pattern counts as lost once the flowgraph has stopped or the link is dead.
        """
        with self._lock:
            return self._heard.report(is_over=not self._is_running or self._heard.is_dead)

    def failure(self) -> OSError | None:
        """Why the file could not be written, if so."""
        return self._failure

    def start(self) -> bool:
        self._is_running = True
        return True

    def stop(self) -> bool:
        # GNU Radio stops a block without handling the messages that wait for it.
        self._hear_in_order({})
        self._is_running = False
        return True

    def _on_intact(self, message: Any) -> None:
        self._hear_in_order({_INTACT: _unpack(message)})

    def _on_damaged(self, message: Any) -> None:
        self._hear_in_order({_DAMAGED: _unpack(message)})

    def _hear_in_order(self, heads: dict[int, _pdu]) -> None:
        """Merges the two ports by `start`; GNU Radio would empty one before it looks at the other.

        `heads` has, by port, a message that was taken from its queue already.
        """
        while True:
            # Once a port has a head, all that came before it is in the other port's queue.
            while ports := [n for n in (_INTACT, _DAMAGED) if n not in heads and self._waits(n)]:
                heads[ports[0]] = _unpack(self.delete_head_nowait(_PORTS[ports[0]]))
            with self._lock:
                try:
                    if heads:
                        self._hear_earliest(heads)
                    elif self._heard.file and self._heard.file.can_repair:
                        # Repair comes last, as the messages that wait for it would fill the memory.
                        self._heard.file.repair_group()
                    else:
                        return
                except OSError as error:
                    self._failure = error

    def _hear_earliest(self, heads: dict[int, _pdu]) -> None:
        port = min(heads, key=lambda n: heads[n].metadata.get("start", 0))
        data, metadata = heads.pop(port)
        if data is not None:
            self._pass_on(data, port == _INTACT, metadata)

    def _waits(self, port: int) -> bool:
        return self.nmsgs(_PORTS[port]) > 0

    def _pass_on(self, data: bytes, intact: bool, metadata: dict[str, Any]) -> None:
        self._heard.hear(data, intact, metadata)


class sample_rate_sink(listening_sink):
    """Takes the carrier spacing from a sample rate and each packet's FFT length."""

    #: In hertz; if given, it is used in place of that.
    _spacing: float | None = None

    def set_sample_rate(self, sample_rate: float) -> None:
        self._sample_rate = checks.real("sample_rate", sample_rate, 1)

    def _pass_on(self, data: bytes, intact: bool, metadata: dict[str, Any]) -> None:
        spacing = self._sample_rate / max(metadata.get("fft_len", _USUAL_FFT_LEN), 1)
        self._heard.carrier_spacing = spacing if self._spacing is None else self._spacing
        super()._pass_on(data, intact, metadata)


class packet_sink(sample_rate_sink):
    """Measures the packets on ports "pdus" and "damaged", and saves a file among them at `path`.

    `sample_rate`, that of the receiver's input, turns frequency offsets into hertz at any FFT
    length. A `carrier_spacing` in hertz takes its place. The file grows in PATH.part, and gets its
    name once its hash is right; lost pieces are rebuilt if the sender adds repair packets. When the
    flowgraph stops, the totals and whatever is missing are printed.
    """

    def __init__(
        self,
        path: str | PathLike[str] = "",
        *,
        overwrite: bool = False,
        carrier_spacing: float | None = None,
        sample_rate: float = 2e6,
    ) -> None:
        super().__init__(listener(collector(Path(path), bool(overwrite)) if path else None, 0))
        self.set_carrier_spacing(carrier_spacing)
        self.set_sample_rate(sample_rate)
        if path:
            file_sinks.add(self)

    def set_carrier_spacing(self, carrier_spacing: float | None) -> None:
        is_given = carrier_spacing is not None
        self._spacing = checks.real("carrier_spacing", carrier_spacing, 0) if is_given else None

    def _repaired_pieces(self) -> int:
        return self._heard.file.repair_report().get("repaired_pieces", 0) if self._heard.file else 0

    def stop(self) -> bool:
        super().stop()
        report = {**self.report(), "replayed": self._heard.replayed, "write_failure": self._failure}
        for line in wording.final_lines(report):
            print(line, file=sys.stderr)
        if self._failure:
            print(f"cannot write: {self._failure}", file=sys.stderr)
        return True


def _unpack(message: Any) -> _pdu:
    data = bytes_of(message)
    return _pdu(data, {} if data is None else _metadata(pmt.car(message)))


def _metadata(fields: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key in ("slm", "modulation", "fec", "channel", *_NUMBERS):
        try:
            value = pmt.dict_ref(fields, pmt.intern(key), pmt.PMT_NIL)
        except (ValueError, RuntimeError):  # the metadata is no dictionary
            break
        if key == "channel":
            if pmt.is_c32vector(value):
                found[key] = value
        elif key in _NUMBERS:
            if pmt.is_real(value) or pmt.is_integer(value):
                found[key] = pmt.to_double(value)
        elif pmt.is_bool(value) or pmt.is_symbol(value):
            found[key] = pmt.to_python(value)
    return found
