# SPDX-License-Identifier: GPL-3.0-or-later
"""What SLM Radio Sink and SLM Radio Source share: opening, settings and faults."""

import contextlib
import gc
import re
import sys
import threading
import weakref
from collections.abc import Iterator
from typing import Any, TypeVar

from gnuradio import gr

from ... import checks
from .. import devices
from ..opening import open_radio
from ..streams import MAX_RATE
from ..units import hertz
from ..watchdog import STOPPED
from .monitor import monitor

_block = TypeVar("_block", bound="radio_block")
_FIELDS = {"--rate": "Link Rate", "--amp": "Amplifier"}
# A flowgraph holds only the C++ side of a block, so these keep one that its user has not named.
_in_use: set["radio_block"] = set()


class radio_fault(ValueError):
    """Names the block's fields, where `for_commands` names the commands' options."""

    def __init__(self, for_commands: str) -> None:
        super().__init__(in_fields(for_commands))
        self.for_commands = for_commands


def in_fields(text: str) -> str:
    def field(flag: re.Match[str]) -> str:
        return _FIELDS.get(flag[0], flag[0][2:].replace("-", " ").title())

    text = re.sub(r" \(--[^)]*\)", "", text)
    text = re.sub(r"(?<=\d)M\b", "e6", text)
    return re.sub(r"--(rate|amp|radio-rate|radio|device|virtual|gain|offset)\b", field, text)


class radio_block(gr.hier_block2):
    """A setter never raises for a value that the radio refuses, as that would abort a Qt program.

    The refusal is printed once, and stays in `status()` until that setting takes.
    """

    _LABEL: str
    _radio: devices.radio

    def __init__(self, kind: str, wanted: devices.request) -> None:
        stream, none = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        name = self._LABEL.lower().replace(" ", "_")
        gr.hier_block2.__init__(
            self, name, *((stream, none) if wanted.transmit else (none, stream))
        )
        checks.instance("device", wanted.arguments, str)
        checks.real("rate", wanted.rate, 1, MAX_RATE)
        for name in ("frequency", "radio_rate", "offset", "gain"):
            if (value := getattr(wanted, name)) is not None:
                checks.real(name, value)
        # A block that was stopped and dropped may still have this radio.
        gc.collect()
        try:
            self._radio = open_radio(kind, wanted)
        except ValueError as error:
            raise radio_fault(str(error)) from None
        self._is_virtual = wanted.virtual or devices.VIRTUAL_DRIVER in wanted.arguments
        self._rate, self._amplifier = wanted.rate, wanted.amplifier
        self._offers_gain = wanted.gain is None
        self._refusals: dict[str, str] = {}
        self._lock = threading.RLock()
        self._is_starting = self._is_running = self._has_stopped = False
        #: The commands tell of faults themselves.
        self._prints_faults = True
        self._panel: Any = None
        self._monitor = monitor(self)
        self._monitor.join(self)
        _in_use.add(self)
        # What is left in C++ must not hold the radio, nor run without its Python side.
        weakref.finalize(self, self._impl.disconnect_all)

    @classmethod
    def open_or_exit(cls: type[_block], *arguments: Any, **options: Any) -> _block:
        """For GRC's programs: without the radio, they end with one line and no traceback."""
        try:
            return cls(*arguments, **options)
        except ValueError as error:
            sys.exit(f"{cls._LABEL}: {error}")

    def set_gain(self, gain: float | None) -> None:
        """In dB; None leaves it as it is."""
        with self._changing("gain"):
            if gain is not None:
                self._radio.set_gain(gain)

    def set_rate(self, rate: float) -> None:
        """The link's; the radio's rate, filter and offset follow."""
        with self._changing("rate"):
            if checks.real("the rate", rate, 1, MAX_RATE) != self._rate:
                self._set_up_again(rate=rate)
                self._rate = rate

    def set_amplifier(self, amplifier: bool) -> None:
        with self._changing("amplifier"):
            if bool(amplifier) != self._amplifier:
                self._set_up_again(amplifier=bool(amplifier))
                self._amplifier = bool(amplifier)

    def gain(self) -> float:
        """In dB, as the radio has it."""
        return self._radio.gain

    def radio_rate(self) -> float:
        return self._radio.rate

    def driver(self) -> Any:
        """The driver's own block, for what this one does not offer, such as a USRP's clock."""
        return self._radio.block

    def radio_has_stopped(self) -> bool:
        """Whether it has moved no samples for some seconds, as when it is unplugged."""
        return self._has_stopped

    def describe(self) -> str:
        """The radio and its settings, in words."""
        radio = self._radio
        frequency = "no frequency" if radio.frequency is None else hertz(radio.frequency)
        return (
            f"{'virtual ' * self._is_virtual}{radio.name}, port {radio.antenna}: {frequency}, "
            f"gain {radio.gain:g} dB{' and the amplifier' * self._amplifier}, "
            f"link at {hertz(self._rate, 'S/s')}, radio at {hertz(radio.rate, 'S/s')}"
        )

    def qwidget(self) -> Any:
        """A Qt widget that shows the status, and has a slider unless a gain was given."""
        if self._panel is None:
            from .panel import radio_panel  # Flowgraphs without a screen need no Qt.

            gains = self._radio.gain_range() if self._offers_gain else None
            self._panel = radio_panel(self, gains)
        return self._panel

    def _fault(self) -> str | None:
        return STOPPED if self._has_stopped else next(iter([*self._refusals.values()]), None)

    @contextlib.contextmanager
    def _changing(self, setting: str) -> Iterator[None]:
        with self._lock:
            try:
                yield
                self._refusals.pop(setting, None)
            except ValueError as error:
                self._refuse(setting, error)
            self._follow_settings()

    def _refuse(self, setting: str, error: ValueError) -> None:
        text = in_fields(str(error))
        if self._refusals.get(setting) != text:
            self._tell(text)
        self._refusals[setting] = text

    def _set_up_again(self, **changes: Any) -> None:
        try:
            self._radio = self._radio.set_up_again(**changes)
        except ValueError:
            self._radio = self._radio.set_up_again()
            raise

    def _follow_settings(self) -> None:
        """Brings the blocks inside into line with the radio; the lock is held."""
        raise NotImplementedError

    def _watch(self, has_stopped: bool) -> None:
        had_stopped, self._has_stopped = self._has_stopped, has_stopped
        if self._has_stopped and not had_stopped:
            self._tell(STOPPED)

    def _tell(self, fault: str) -> None:
        # A closed terminal must not keep a radio from being stopped.
        with contextlib.suppress(OSError):
            if self._prints_faults:
                print(f"{self._LABEL}: {fault}", file=sys.stderr, flush=True)

    def _on_start(self) -> None:
        _in_use.add(self)
        self._is_starting, self._has_stopped = True, False

    def _on_running(self) -> None:
        with self._lock:
            self._is_running = self._is_starting
            self._follow_settings()

    def _poll(self) -> bool:
        raise NotImplementedError

    def _on_stop(self) -> None:
        with self._lock:
            self._is_starting = self._is_running = False
            self._follow_settings()
        _in_use.discard(self)
