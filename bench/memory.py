# SPDX-License-Identifier: GPL-3.0-or-later
"""Memory against the length of the stream: scripts/env python3 bench/memory.py

Sends tagged frames through each drop-in block, and a file with repair packets through a link that
loses a fifth of them. Each length gets a fresh process, and the peak resident memory is compared.
It fails if the longer run takes over 5% more. The files need 4 GiB in the temporary folder.
"""

import multiprocessing
import pickle
import resource
import sys
import tempfile
from multiprocessing.pool import Pool
from pathlib import Path

import machine
import numpy as np
from gnuradio import blocks, digital, gr, slm
from gnuradio.slm.transfer.collector import collector
from gnuradio.slm.transfer.listener import listener
from gnuradio.slm.transfer.outgoing_file import outgoing_file
from gnuradio.slm.transfer.scratch import temporary_folder

LENGTHS = (100_000, 2_000_000)
FILE_MIB = (32, 1024)
FRAME_LEN = 20
MOST_GROWTH = 1.05


def chains(book: slm.codebook, layout: slm.carrier_layout) -> dict[str, list[gr.basic_block]]:
    equalizer = slm.equalizer(book, layout, "qpsk")
    return {
        "selector, recovery": [
            slm.selector(book, sync_symbols=0),
            slm.recovery(book, layout, "qpsk"),
        ],
        "selector, equalizer": [
            slm.selector(book, sync_symbols=0),
            digital.ofdm_frame_equalizer_vcvc(equalizer, 16, "packet_len", True),
        ],
        "modulator on 2 threads, probe": [
            slm.modulator(book, threads=2),
            slm.papr_probe(64, "time"),
        ],
    }


def peak_mib(name: str, count: int) -> float:
    book, layout = slm.codebook(64, 8), slm.carrier_layout.ieee80211a()
    data = np.random.default_rng(0).choice(slm.constellation_points("qpsk"), (FRAME_LEN, 48))
    frame = np.fft.fftshift(layout.allocate(data), axes=1)
    chain = chains(book, layout)[name]
    sink = blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_c(frame.ravel(), True, 64),
        blocks.head(64 * gr.sizeof_gr_complex, count),
        blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 64, FRAME_LEN, "packet_len"),
        *chain,
        sink,
    )
    graph.run()
    if sink.nitems_read(0) != count:
        raise RuntimeError(f"{name}: only {sink.nitems_read(0)} of {count} symbols came through")
    return own_peak_mib()


def send_file(folder: Path, mib: int) -> float:
    rng = np.random.default_rng(0)
    with (folder / "in").open("wb") as file:
        for _ in range(mib):
            file.write(rng.bytes(2**20))
    with (folder / "air").open("wb") as air:
        for packet in outgoing_file.at(folder / "in", 8192, 50).packets(1):
            if rng.random() > 0.2:
                pickle.dump(packet.data, air)
    (folder / "in").unlink()
    return own_peak_mib()


def receive_file(folder: Path, mib: int) -> float:
    ear = listener(collector(folder / f"{mib}.out", False), 1)
    with (folder / "air").open("rb") as air:
        while not ear.has_all:
            ear.hear(pickle.load(air), True, {})
    return own_peak_mib()


def own_peak_mib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def row(name: str, short: float, long: float) -> float:
    print(f"| {name} | {short:.1f} | {long:.1f} | {long / short:.3f} |", flush=True)
    return long / short


def compare_blocks(pool: Pool) -> list[float]:
    print(f"| Blocks | MiB at {LENGTHS[0]:,} symbols | MiB at {LENGTHS[1]:,} | Ratio |")
    print("|---|---|---|---|")
    return [
        row(name, *(pool.apply(peak_mib, (name, count)) for count in LENGTHS))
        for name in chains(slm.codebook(64, 8), slm.carrier_layout.ieee80211a())
    ]


def compare_files(pool: Pool) -> list[float]:
    print(f"\n| End | MiB for a file of {FILE_MIB[0]} MiB | MiB for {FILE_MIB[1]} MiB | Ratio |")
    print("|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir=temporary_folder()) as folder:
        peaks = [
            [pool.apply(end, (Path(folder), mib)) for end in (send_file, receive_file)]
            for mib in FILE_MIB
        ]
    return [row(*each) for each in zip(("sender", "receiver"), *peaks, strict=True)]


def main() -> int:
    print(machine.describe())
    # A spawned process would inherit this one's peak as its own; one from the fork server does not.
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        return int(max(compare_blocks(pool) + compare_files(pool)) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
