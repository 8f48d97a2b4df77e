# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep needs of its transmitter and receiver."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from ..amplifier import memory_polynomial
from ..checks import Complex


class unmeasurable(Exception):
    """The radios work, but no true figure can be had. The text names the cause and the mend."""


class bench(Protocol):
    """Samples cross at four times the link's rate, and 1 is either radio's full scale.

    Gains are in dB, and are only nominal: a step of 6 may turn out as 4 or as 9.
    """

    sample_rate: float

    @property
    def gain(self) -> float: ...

    @property
    def gain_range(self) -> tuple[float, float]:
        """The least, and the most that the user allows."""

    @property
    def rx_gain(self) -> float: ...

    @property
    def rx_gain_range(self) -> tuple[float, float]: ...

    def set_gain(self, gain: float) -> None:
        """As near as `gain_range` and the radio's steps allow."""

    def set_rx_gain(self, gain: float) -> None:
        """Likewise."""

    def retune(self, offset: float) -> None:
        """Raises the receiver's frequency by `offset` cycles a sample."""

    def label(self, model: memory_polynomial) -> None:
        """Records the transmitter's present settings in the model."""

    def set_predistortion(self, model: memory_polynomial | None) -> None: ...

    def sending(self, bursts: Sequence[Complex]) -> AbstractContextManager[None]:
        """The transmitter is on only inside. The bursts leave in order, at unknown times."""

    def is_sending(self) -> bool:
        """Whether bursts still wait for room in the radio's queues."""

    def receive(self) -> Complex:
        """The samples since the last call, after a short wait for some."""

    def peak_db(self) -> float:
        """The receiver's largest I or Q value since the last call, before any filter."""
