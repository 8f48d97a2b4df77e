# SPDX-License-Identifier: GPL-3.0-or-later
"""What predistortion gains and costs: scripts/env python3 bench/predistortion.py [MODEL.json ...]

Each amplifier is captured as a cheap second radio would capture it. The predistorter is learned
from that capture, and judged on the true amplifier. Model files add amplifiers to the table. The
cost is the processor time of the predistorter over that of the transmitter before it, in turns.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import machine
import numpy as np
from gnuradio import slm
from gnuradio.slm import amplifier
from gnuradio.slm.analysis.link import output_power
from gnuradio.slm.analysis.link.signals import scheme, traffic
from gnuradio.slm.analysis.parallel import all_cores

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers import captures

LIMITS = (("qpsk", -13), ("16qam", -20))
LEAKAGE_DB = -35
PACKETS, ROUNDS = 50, 15


def output_powers(true: amplifier.model) -> list[str]:
    """Of each scheme, within each of the limits."""
    undo = amplifier.predistorter(captures.learned(true, np.random.default_rng(1)))
    plain, selecting = slm.waveform(64, 1), slm.waveform(64, 8)
    schemes = [
        scheme("plain", plain),
        scheme("plain, predistorted", plain, undo=undo),
        scheme("cancelled", selecting, cancels=True),
        scheme("cancelled, predistorted", selecting, cancels=True, undo=undo),
    ]
    columns = []
    for modulation, evm_db in LIMITS:
        given = output_power.conditions(
            traffic(modulation, "none", 1000), true, evm_db, LEAKAGE_DB, 1
        )
        found = output_power.compare(schemes, given, PACKETS, all_cores())
        columns.append([f"{point.output_db.value:.2f}" if point else "none" for _, point in found])
    return [*(" / ".join(pair) for pair in zip(*columns, strict=True)), str(undo.taps)]


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def cost(model: amplifier.model, evm_db: str | None) -> str:
    random = np.random.default_rng(1)
    source, undo = slm.transmitter(slm.waveform(), 4), amplifier.predistorter(model)
    packets = [random.bytes(1000) for _ in range(100)]
    burst = source.send(packets[0], evm_db=evm_db)
    return machine.spread(
        [
            seconds(lambda: [undo(burst) is None for _ in packets])
            / seconds(lambda: [source.send(packet, evm_db=evm_db) is None for packet in packets])
            for _ in range(ROUNDS)
        ],
        2,
    )


def print_costs() -> None:
    print("\n| Predistorter | Over the transmitter | Over the transmitter that cancels peaks |")
    for name, model in (("A table", amplifier.rapp(2)), ("With memory terms", captures.ECHOING)):
        print(f"| {name} | {cost(model, None)} | {cost(model, 'auto')} |")


def main() -> None:
    print(machine.describe())
    amplifiers = {
        "Rapp, p = 2": amplifier.rapp(2),
        "Rapp, p = 3": amplifier.rapp(3),
        "Saleh": amplifier.saleh(),
    }
    amplifiers |= {path: amplifier.load(path) for path in sys.argv[1:]}
    print("| Amplifier | Plain OFDM | Predistorted | U = 8, cancelled | Predistorted | Taps |")
    for name, true in amplifiers.items():
        print(f"| {name} | {' | '.join(output_powers(true))} |", flush=True)
    print_costs()


if __name__ == "__main__":
    main()
