# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ends of the IP link on a simulated clock, joined by radios that keep true air times."""

import functools
import heapq
import itertools
import math
import random
import struct
from dataclasses import dataclass

from gnuradio import slm
from gnuradio.slm.net.endpoint import endpoint
from gnuradio.slm.net.modes import link_modes

_LABEL = struct.Struct(">Id")


@functools.cache
def modes_at(rate):
    return link_modes(slm.waveform(), rate)


@dataclass
class path:
    """One direction. Its fields may change at any time."""

    #: That of a burst in the most robust mode; the faster ones have less power.
    snr_db: float = 30
    #: What echoes cost, which the SNR does not show.
    penalty_db: float = 0
    #: The standard deviation of that, from burst to burst.
    fading_db: float = 0.2
    loss: float = 0
    delay: float = 0.008
    #: The share of the bursts that come twice, and of those that come up to 0.2 s late.
    repeats: float = 0
    stragglers: float = 0
    #: The share whose SNR reads 15 dB low, as under a pulse of interference.
    false_snrs: float = 0
    #: How much longer each burst takes than its sender thinks.
    stretch: float = 1


class station:
    def __init__(self):
        self.end = None
        self.busy_until, self.wake = 0.0, math.inf
        self.offered = 0
        #: (serial number, when it was offered, when it arrived, size) of what it has received.
        self.received = []
        #: (time, mode, size) of what it has sent.
        self.bursts = []
        self.on_packet = None


class simulation:
    """`paths[n]` carries the bursts of `stations[n]`."""

    def __init__(self, seed=1, rate=1e6, started=(0, 1), **both_paths):
        self.draws, self.modes, self.now = random.Random(seed), modes_at(rate), 0.0
        self.paths = [path(**both_paths), path(**both_paths)]
        self.stations = [station(), station()]
        self._events, self._order = [], itertools.count()
        for side in started:
            self.start(side)

    def start(self, side, link_id=0, draws=None):
        self.stations[side].end = endpoint(self.modes, link_id, draws or self.draws)
        self._serve(side)

    def stop(self, side):
        self.stations[side].end = None

    def set(self, **both_paths):
        for each in self.paths:
            vars(each).update(both_paths)

    def is_up(self):
        return all(each.end and each.end.connection for each in self.stations)

    def at(self, time, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, arguments))

    def run(self, seconds):
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.now = end

    def offer(self, side, size=1500):
        own = self.stations[side]
        if own.end:
            own.end.send(_packet(own.offered, self.now, size), self.now)
            own.offered += 1
            self._serve(side)

    def flood(self, side, bits_per_second=3.5e6, size=1500):
        self.offer(side, size)
        self.at(self.now + 8 * size / bits_per_second, self.flood, side, bits_per_second, size)

    def measure(self, seconds, side=0):
        """Runs on, and gives the bits a second that `side` got across, and each packet's delay."""
        received = self.stations[1 - side].received
        before = len(received)
        self.run(seconds)
        bits = 8 * sum(size for *_, size in received[before:])
        return bits / seconds, [came - went for _, went, came, _ in received[before:]]

    def hear(self, side, data, snr_db=20):
        own = self.stations[side]
        if own.end:
            for packet in own.end.receive(data, snr_db, self.now):
                serial, offered_at = _LABEL.unpack_from(packet)
                assert packet == _packet(serial, offered_at, len(packet))
                own.received.append((serial, offered_at, self.now, len(packet)))
                if own.on_packet:
                    self.at(self.now + 0.0005, own.on_packet, *own.received[-1])
            self._serve(side)

    def _serve(self, side):
        own = self.stations[side]
        while burst := own.end.next_burst(self.now):
            self._radiate(side, *burst)
        time = own.end.next_time()
        assert time > self.now
        if not self.now < own.wake <= time:
            own.wake = time
            self.at(time, self._wake, side)

    def _wake(self, side):
        if self.stations[side].end and self.stations[side].wake == self.now:
            self._serve(side)

    def _radiate(self, side, data, mode):
        own, way, draws = self.stations[side], self.paths[side], self.draws
        own.busy_until = max(own.busy_until, self.now) + way.stretch * mode.seconds(len(data))
        own.bursts.append((self.now, mode, len(data)))
        peak_snr_db = way.snr_db + self.modes[0].backoff_db
        needed_db = mode.needed_peak_snr_db + draws.gauss(way.penalty_db, way.fading_db)
        if draws.random() < way.loss or peak_snr_db < needed_db:
            return
        snr_db = draws.gauss(peak_snr_db - mode.backoff_db, 0.5)
        snr_db -= 15 * (draws.random() < way.false_snrs)
        for _ in range(1 + (draws.random() < way.repeats)):
            late = draws.uniform(0, 0.2) * (draws.random() < way.stragglers)
            self.at(own.busy_until + way.delay + late, self.hear, 1 - side, data, snr_db)


def _packet(serial, time, size):
    return (_LABEL.pack(serial, time) * (size // _LABEL.size + 1))[:size]


class tcp:
    """A bulk sender from side 0, with CUBIC's rule for small windows (RFC 9438, section 4.3).

    It has no time-out, so a link that loses a whole window stops it for good.
    """

    def __init__(self, link):
        self._link, self._window, self._is_slow_start = link, 10.0, True
        self._acknowledged = self._recovered = link.stations[0].offered
        self._answers = {}
        self.round_trips = []
        link.stations[1].on_packet = self._on_segment
        link.stations[0].on_packet = self._on_acknowledgement
        self._send()

    def _send(self):
        while self._link.stations[0].offered - self._acknowledged < int(self._window):
            self._link.offer(0)

    def _on_segment(self, serial, offered_at, *_):
        self._answers[self._link.stations[1].offered] = serial, offered_at
        self._link.offer(1, 52)

    def _on_acknowledgement(self, number, *_):
        serial, offered_at = self._answers.pop(number)
        self.round_trips.append(self._link.now - offered_at)
        if serial > self._acknowledged and serial >= self._recovered:
            self._window, self._is_slow_start = max(2, 0.7 * self._window), False
            self._recovered = self._link.stations[0].offered
        elif serial >= self._recovered:
            self._window += 1 if self._is_slow_start else 0.53 / self._window
        self._acknowledged = serial + 1
        self._send()
