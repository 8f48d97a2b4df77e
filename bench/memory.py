# SPDX-License-Identifier: GPL-3.0-or-later
"""Memory against the length of the stream: scripts/env python3 bench/memory.py

Sends tagged frames through each drop-in block, in a fresh process for each length, and compares
the peak resident memory. It fails if 20 times the symbols take over 5% more.
"""

import multiprocessing
import resource
import sys

import machine
import numpy as np
from gnuradio import blocks, digital, gr, slm

LENGTHS = (100_000, 2_000_000)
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
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> int:
    print(machine.describe())
    print(f"| Blocks | MiB at {LENGTHS[0]:,} symbols | MiB at {LENGTHS[1]:,} | Ratio |")
    print("|---|---|---|---|")
    ratios = []
    # A spawned process would inherit this one's peak as its own; one from the fork server does not.
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        for name in chains(slm.codebook(64, 8), slm.carrier_layout.ieee80211a()):
            short, long = (pool.apply(peak_mib, (name, count)) for count in LENGTHS)
            ratios.append(long / short)
            print(f"| {name} | {short:.1f} | {long:.1f} | {ratios[-1]:.3f} |", flush=True)
    return int(max(ratios) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
