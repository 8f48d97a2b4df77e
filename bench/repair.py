# SPDX-License-Identifier: GPL-3.0-or-later
"""What repair packets achieve: scripts/env python3 bench/repair.py

The packets go from the real sender to the real receiver, and a seeded rule loses some. It fails if
a file needs over 15% more packets than it has pieces, or a stream loses a thousandth of its bytes.
"""

import io
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import slm
from gnuradio.slm.stations.settings import transmission
from gnuradio.slm.transfer import erasure
from gnuradio.slm.transfer.collector import collector
from gnuradio.slm.transfer.interleaving import interleaver
from gnuradio.slm.transfer.listener import listener
from gnuradio.slm.transfer.outgoing_file import outgoing_file
from gnuradio.slm.transfer.outgoing_stream import repair_plan, stream_packets
from gnuradio.slm.transfer.streaming import stream_writer
from scipy import optimize, stats

FILE_BYTES, STREAM_BYTES, PACKET_SIZE = 5_000_000, 50_000_000, 1024
SEEDS = 5
LOSS, OUTAGE_SECONDS = 0.3, 0.05
USUAL = transmission(slm.waveform(), 2e6)
FASTEST = transmission(slm.waveform(), 20e6, "256qam")

#: Gives whether each of so many packets is lost.
Losses = Callable[[np.random.Generator, int], np.ndarray]


def outages(length: int) -> Losses:
    """Of `length` packets each, at random times."""

    def losses(rng: np.random.Generator, count: int) -> np.ndarray:
        return np.repeat(rng.random(count) < LOSS, length)[:count]

    return losses


def late_start(rng: np.random.Generator, count: int) -> np.ndarray:
    return outages(1)(rng, count) | (np.arange(count) < rng.integers(count // 4))


def extra_packets(file: outgoing_file, losses: Losses, seed: int) -> float:
    lost = losses(np.random.default_rng(seed), 8 * file.identity.pieces)
    with tempfile.TemporaryDirectory() as folder:
        ear = listener(collector(Path(folder, "out"), False), 1)
        for packet, is_lost in zip(file.packets(0), lost, strict=False):
            if not is_lost:
                ear.hear(packet.data, True, {})
            if ear.has_all:
                return ear.heard / file.identity.pieces - 1
    return np.inf


def bearable_loss(pieces: int, percent: int) -> float:
    """The random loss at which 99 of 100 single passes complete, by the binomial distribution."""
    order = interleaver(pieces)
    sent = order.size + erasure.repair_count(pieces, percent) // order.groups
    return optimize.brentq(
        lambda loss: stats.binom.sf(order.size - 1, sent, 1 - loss) ** order.groups - 0.99, 0, 1
    )


def stream_loss(how: transmission) -> tuple[float, float]:
    """The share of repair packets, and of lost bytes, with --repair 50 and 10% of loss."""
    rng, plan = np.random.default_rng(0), repair_plan(50, PACKET_SIZE, how.air_time)
    with tempfile.TemporaryFile() as source, Path(os.devnull).open("wb") as nowhere:
        source.truncate(STREAM_BYTES)
        writer = stream_writer(nowhere.fileno(), live=False)
        ear = listener(None, 1, writer)
        for packet in stream_packets(source.fileno(), PACKET_SIZE, True, plan):
            if rng.random() >= 0.1:
                ear.hear(packet.data, True, {})
        writer.close()
    figures = ear.report()["slm"]
    repairs = figures["repair_packets"]
    return repairs / (figures["intact"] - repairs), 1 - writer.report()["bytes"] / STREAM_BYTES


def main() -> int:
    data = np.random.default_rng(0).bytes(FILE_BYTES)
    file = outgoing_file(io.BytesIO(data), "", PACKET_SIZE, 50)
    cases = {"Singly": outages(1), "Singly, after a late start": late_start}
    for how in (USUAL, FASTEST):
        length = round(OUTAGE_SECONDS / how.air_time(PACKET_SIZE))
        cases[f"In outages of {length} packets"] = outages(length)
    print(f"| 30% are lost | Extra packets, mean | Most in {SEEDS} runs |\n|---|---|---|")
    worst = 0.0
    for name, losses in cases.items():
        extras = [extra_packets(file, losses, seed) for seed in range(SEEDS)]
        print(f"| {name} | {np.mean(extras):.1%} | {max(extras):.1%} |", flush=True)
        worst = max(worst, *extras)

    print("\n| --repair | Loss that one pass bears |\n|---|---|")
    for percent in (10, 25, 50, 100, 200):
        print(f"| {percent} | {bearable_loss(file.identity.pieces, percent):.0%} |")

    repairs, lost = stream_loss(USUAL)
    print(f"\nA stream with {repairs:.0%} of repair packets lost {lost:.4%} of its bytes.")
    return int(worst > 0.15 or lost >= 0.001)


if __name__ == "__main__":
    sys.exit(main())
