# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak reducer on DVB-T: scripts/env python3 bench/peak_reducer.py [PART...]

The parts: `peaks` at each budget and look-ahead; those of its `rival`, gr-dtv's tone reservation;
its `speed` beside that and gr-dtv's transmitter, in turns; and the `memory` of gr-slm reduce on a
long recording, over a short one.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import machine
import numpy as np
from flowgraphs import ITEM, Samples, timed
from gnuradio import blocks, dtv, gr, slm

# The tests have the DVB-T chain, and measure without the product.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers import dvbt
from helpers.any_signal import evm_db, peak_db, qam, rise_db

ROUNDS = 5
TIMED_SAMPLES = 2**23
BAND = [(-0.4163, 0.4163)]
# DVB-T2 with DVB-T's FFT and guard interval, and with 1% of its carriers reserved.
T2 = dtv.CARRIERS_NORMAL, dtv.FFTSIZE_2K, dtv.PILOT_PP7, dtv.GI_1_32, 92, dtv.PAPR_TR
T2_VERSION = dtv.VERSION_131
# A child's rusage would count the memory of this process too, from before the exec.
REDUCE = """
import sys, time
from gnuradio.slm import cli
assert cli.main(["reduce", *sys.argv[1:]]) == 0
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], time.process_time())
"""


def steady_dvbt(seed: int) -> Samples:
    return dvbt.transmit(dvbt.START + 10**6, seed)[0][dvbt.START :]


def t2_symbols() -> Samples:
    """400 symbols of random 16-QAM with pilots, in time and without their prefixes."""
    cells = qam(np.random.default_rng(0), (500 * dvbt.FFT_LEN,)) / np.sqrt(10)
    pilots = dtv.dvbt2_pilotgenerator_cc(
        *T2,
        T2_VERSION,
        dtv.PREAMBLE_T2_SISO,
        dtv.MISO_TX1,
        dtv.EQUALIZATION_OFF,
        dtv.BANDWIDTH_8_0_MHZ,
        dvbt.FFT_LEN,
    )
    return through(cells, 1, pilots)[: 400 * dvbt.FFT_LEN]


def through(samples: Samples, width: int, block: gr.basic_block) -> Samples:
    graph, sink = gr.top_block(), blocks.vector_sink_c(dvbt.FFT_LEN)
    source = blocks.vector_source_c(samples, False, width)
    # The pilot generator takes a whole frame at once.
    source.set_min_output_buffer(0, 2**19 // width)
    graph.connect(source, block, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def reservation(clip: float, iterations: int) -> gr.basic_block:
    return dtv.dvbt2_paprtr_cc(*T2, T2_VERSION, clip, iterations, dvbt.FFT_LEN)


def with_prefixes(symbols: Samples) -> Samples:
    rows = symbols.reshape(-1, dvbt.FFT_LEN)
    return np.hstack([rows[:, -dvbt.PREFIX :], rows]).ravel()


def peaks() -> None:
    signals = [steady_dvbt(seed) for seed in range(3)]
    print(f"DVB-T, highest peak of {len(signals)} runs:", [round(peak_db(x), 2) for x in signals])
    cases = [(budget, 2**19) for budget in (-16, -19, -22, -26, -30)]
    for budget, lookahead in [*cases, (-19, 2**16), (-19, 2**14), (-19, 2**12)]:
        pairs = [(old, slm.reduce_peaks(old, budget, lookahead=lookahead)) for old in signals]
        print(
            f"  budget {budget} dB, look-ahead {lookahead}:",
            [round(peak_db(new), 2) for _, new in pairs],
            f"EVM {max(evm_db(*pair) for pair in pairs):.2f} dB,",
            f"rise {max(rise_db(*pair, BAND) for pair in pairs):.2f} dB",
        )


def rival() -> None:
    symbols = t2_symbols()
    print(f"DVB-T2: {peak_db(with_prefixes(symbols)):.2f} dB")
    for iterations in (9, 50):
        found = {
            clip: peak_db(
                with_prefixes(through(symbols, dvbt.FFT_LEN, reservation(clip, iterations)))
            )
            for clip in (1.3, 1.6, 1.9, 2.2, 2.5, 2.8, 3.1)
        }
        best = min(found, key=found.__getitem__)
        print(f"  tone reservation, {iterations} iterations, Vclip {best}: {found[best]:.2f} dB")
    print(
        f"  peak reducer, -26 dB: {peak_db(slm.reduce_peaks(with_prefixes(symbols), -26)):.2f} dB"
    )


def rate(source: gr.basic_block, *chain: gr.basic_block, width: int = 1) -> float:
    """Samples for each second of processor time, with the source and the sink."""
    graph, sink = gr.top_block(), blocks.null_sink(ITEM * width)
    graph.connect(source, *chain, blocks.head(ITEM * width, TIMED_SAMPLES // width), sink)
    return timed(graph, lambda: sink.nitems_read(0) * width)


def reducer_rate(samples: Samples, budget: float) -> float:
    graph, sink = gr.top_block(), blocks.null_sink(ITEM)
    source = blocks.vector_source_c(np.resize(samples, TIMED_SAMPLES))
    graph.connect(source, slm.peak_reducer(budget, full_scale=1), sink)
    return timed(graph, lambda: sink.nitems_read(0))


def speed() -> None:
    samples, symbols = steady_dvbt(0), t2_symbols()
    stream = dvbt.packets(800).ravel().tolist()
    runs = {
        "gr-dtv's DVB-T transmitter": lambda: rate(
            blocks.vector_source_b(stream, True), *dvbt.transmitter()
        ),
        "gr-dtv's tone reservation, 9 iterations": lambda: rate(
            blocks.vector_source_c(symbols, True, dvbt.FFT_LEN),
            reservation(2.2, 9),
            width=dvbt.FFT_LEN,
        ),
        "SLM Peak Reducer, -19 dB": lambda: reducer_rate(samples, -19),
        "SLM Peak Reducer, -26 dB": lambda: reducer_rate(samples, -26),
    }
    rates = np.array([[run() for run in runs.values()] for _ in range(ROUNDS)])
    for name, own in zip(runs, rates.T, strict=True):
        ratio = machine.spread(own / rates[:, 0], 2)
        print(f"{name}: {machine.spread(own / 1e6)} MS/s a core, {ratio} times the transmitter")


def memory() -> None:
    block = steady_dvbt(0).tobytes()
    used = []
    for millions in (2, 12):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "dvbt.cf32")
            with path.open("wb") as file:
                file.writelines([block] * millions)
            command = [sys.executable, "-c", REDUCE, path, "--evm", "-22", "--output", os.devnull]
            used.append([float(word) for word in subprocess.check_output(command).split()[-2:]])
    (short, start), (long, end) = used
    print(f"reduce: 12 million samples take {long / short:.2f} of the memory of 2 million")
    print(f"({short / 1024:.0f} MiB), at {10 / (end - start):.1f} MS/s a core")


if __name__ == "__main__":
    print(machine.describe())
    for part in (peaks, rival, speed, memory):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
