# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bursts, and finds each in the receiver's stream by its content.

Radios queue up to a second of samples each way, so the time of a sample does not tell what it
holds. Each burst therefore goes between two markers that are never used again.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import scipy.fft

from .. import slm_python as native
from ..analysis.parallel import ordered_map
from ..checks import Complex
from ..powers import power
from . import markers
from .bench import bench, unmeasurable

T = TypeVar("T")

_MARGIN = 256
_MOST_CLOCK_ERROR = 400e-6
# Longer than the queues of any pair of radios.
_PATIENCE_SECONDS = 1.5
_ATTEMPTS = 5
_CLIPPING_DB = -0.1
# The oscillators' phase is followed in blocks of a few symbols, which hides 0.02 dB of the EVM.
_BLOCK = 512
_LEAST_COHERENCE = 0.6


class capture(NamedTuple):
    """A burst's body, and what came of it with a margin at each end, as the receiver gave it.

    Sample n of `sent` lies at `start` + n `step` in `received`, and `frequency` is the offset in
    cycles a sample.
    """

    sent: Complex
    received: Complex
    start: float
    step: float
    frequency: float

    def body(self) -> Complex | None:
        """`received` on the transmitter's clock and carrier, in step with `sent`.

        With the markers' help this takes a tenth of the time of `alignment.synchronized`. It is
        None if a part is not what was sent, as when a HackRF's driver replays a transfer.
        """
        converter = native.rate_converter(self.step, 1, self.frequency * self.step)
        samples = converter.process(self.received, True)
        size = scipy.fft.next_fast_len(len(samples))
        advance = markers.phasors(scipy.fft.fftfreq(size) * (self.start / self.step))
        samples = scipy.fft.ifft(scipy.fft.fft(samples, size) * advance)[: len(self.sent)]

        firsts = np.arange(0, max(len(samples) - _BLOCK, 0) + 1, _BLOCK)
        shared, sent, heard = (
            np.add.reduceat(values, firsts)
            for values in (samples * self.sent.conj(), power(self.sent), power(samples))
        )
        audible = sent > sent.mean() / 4
        if not (power(shared) > _LEAST_COHERENCE**2 * sent * heard)[audible].all():
            return None
        middles, cycles = (
            firsts[audible] + _BLOCK / 2,
            np.unwrap(np.angle(shared[audible])) / (2 * np.pi),
        )
        # The offset that the markers leave goes on past the first block and the last.
        slope, places = np.polyfit(middles, cycles, 1)[0], np.arange(len(samples))
        return samples * markers.phasors(
            -slope * places - np.interp(places, middles, cycles - slope * middles)
        )

    def if_whole(self) -> "capture | None":
        return None if self.body() is None else self


class not_received(unmeasurable):
    pass


class recorder:
    def __init__(self, radios: bench, workers: int = 1) -> None:
        self._radios, self._workers = radios, workers
        self._numbers = itertools.count()
        #: The receiver's largest I or Q value in the latest exchange.
        self.peak_db = -np.inf
        #: Set once the gains are final. A capture that may have clipped is then not used.
        self.refuses_clipping = False

    def exchange(
        self, bodies: Sequence[Complex], read: Callable[[int, capture], T | None]
    ) -> list[T]:
        """What `read` makes of each body's number and capture. After None, it is sent again."""
        results: dict[int, T] = {}

        def attempt(pair: tuple[int, capture | None]) -> T | None:
            return None if pair[1] is None else read(pair[0], pair[1])

        for _ in range(_ATTEMPTS):
            missing = [number for number in range(len(bodies)) if number not in results]
            bursts = [self._marked(bodies[number]) for number in missing]
            stream = self._record(bursts)
            captures = list(_captures(bursts, stream))
            if not (results or any(captures)) and _is_unheard(bursts, stream):
                raise not_received("the signal is no longer received; check the cable")
            fault = "arrived torn, so samples are being lost; close other programs, or lower --rate"
            if self.refuses_clipping and self.peak_db > _CLIPPING_DB:
                fault = "clipped the receiver; use a cable, and keep other transmitters away"
                continue
            pairs = zip(missing, captures, strict=True)
            found = zip(missing, ordered_map(attempt, pairs, self._workers), strict=True)
            results |= {number: result for number, result in found if result is not None}
            if len(results) == len(bodies):
                return [results[number] for number in range(len(bodies))]
        raise unmeasurable(f"{_ATTEMPTS} times in a row, a burst {fault}")

    def _marked(self, body: Complex) -> Complex:
        opening, closing = (markers.marker(next(self._numbers)) for _ in range(2))
        return np.concatenate([opening, np.pad(body, _MARGIN), closing], dtype=np.complex64)

    def _record(self, bursts: Sequence[Complex]) -> Complex:
        """The stream without its DC, until the last marker has come or is overdue."""
        radios = self._radios
        radios.receive()
        radios.peak_db()
        patience = _PATIENCE_SECONDS * radios.sample_rate + 3 * max(map(len, bursts))
        parts = []
        recent: Complex = np.zeros(0, np.complex64)
        with radios.sending(bursts):
            while patience > 0:
                parts.append(radios.receive())
                if not radios.is_sending():
                    patience -= len(parts[-1])
                    recent = np.concatenate([recent[-2 * markers.LENGTH :], parts[-1]])
                    if (
                        markers.find(bursts[-1][-markers.LENGTH :], recent[: -2 * _MARGIN])
                        is not None
                    ):
                        break
        self.peak_db = radios.peak_db()
        stream = np.concatenate(parts)
        return stream - stream.mean()


def _is_unheard(bursts: Sequence[Complex], stream: Complex) -> bool:
    return all(markers.find(end, stream) is None for burst in bursts for end in _ends(burst))


def _ends(burst: Complex) -> tuple[Complex, Complex]:
    return burst[: markers.LENGTH], burst[-markers.LENGTH :]


def _captures(bursts: Sequence[Complex], stream: Complex) -> Iterator[capture | None]:
    """None where samples were lost or added, which moves the closing marker."""
    for burst in bursts:
        (opening, closing), apart = _ends(burst), len(burst) - markers.LENGTH
        if (first := markers.find(opening, stream)) is None:
            yield None
            continue
        received, stream = stream[first:], stream[first + apart :]
        slack = round(_MOST_CLOCK_ERROR * apart) + 8
        late = markers.find(closing, received[apart - slack : len(burst) + slack])
        if late is None:
            yield None
            continue
        begins, frequency = markers.locate(opening, received, 0)
        ends, _ = markers.locate(closing, received, apart - slack + late)
        # A marker's place is that of its middle.
        step = (ends - begins) / apart
        start = begins + markers.LENGTH / 2 + step * (markers.LENGTH / 2 + _MARGIN)
        yield capture(
            burst[markers.LENGTH + _MARGIN : apart - _MARGIN],
            received[markers.LENGTH : round(ends)],
            start - markers.LENGTH,
            step,
            frequency,
        )
