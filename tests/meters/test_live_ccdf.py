# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, slm
from gnuradio.slm.meters.symbols import find_size
from gnuradio.slm.meters.tally import tally
from gnuradio.slm.meters.theory import theory_curves
from helpers import oracle
from pytest import approx

WIDGET = """
import numpy as np
from PyQt5 import QtCore, QtWidgets
from gnuradio import analog, blocks, gr, slm

application = QtWidgets.QApplication([])
display = slm.ccdf_display(2, 1, labels=["Noise"], title="Title")
widget = display.qwidget()
widget.show()
graph = gr.top_block()
graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 1), blocks.head(8, 100_000), (display, 0))
graph.connect(blocks.null_source(8), blocks.head(8, 100_000), (display, 1))
graph.run()
while not widget.readout.text():
    application.processEvents(QtCore.QEventLoop.WaitForMoreEvents)
print(widget.readout.text(), [line.name() for line in widget.lines])
widget.grab()
widget.reset_button.click()
widget.refresh()
print(widget.readout.text())
"""


def feed(display, *signals):
    graph = gr.top_block()
    for port, samples in enumerate(signals):
        graph.connect(
            blocks.vector_source_c(np.ravel(samples).astype(np.complex64)), (display, port)
        )
    graph.run()
    graph.disconnect_all()
    return display.curves()


def level(curve, share):
    return curve[0][np.argmax(curve[1] <= share)]


def test_each_input_shows_its_symbols_papr(rng):
    plain = oracle.qpsk(rng, (400, 64))
    chosen = slm.select(plain, slm.codebook(64, 8)).symbols
    signals = [oracle.time_samples(symbols, 4) for symbols in (plain, chosen)]
    for curve, symbols in zip(
        feed(slm.ccdf_display(2, 256), *signals), (plain, chosen), strict=True
    ):
        expected = (oracle.papr_db(symbols) >= curve[0][:, None]).mean(axis=1)
        assert curve[1] == approx(expected, abs=0.003)
        assert 10 / 400 <= curve[1][-1] < 0.1


@pytest.mark.parametrize("floor_db", [-300, -25])
def test_silence_and_wild_samples_are_left_out(rng, floor_db):
    samples = oracle.noise(rng, (40, 3000), floor_db)
    samples[:, :1000] += oracle.noise(rng, (40, 1000))
    samples[3, [5, 6]] = np.nan, np.inf
    (curve,) = feed(slm.ccdf_display(1, 1), samples)
    assert level(curve, 0.01) == approx(10 * np.log10(np.log(100)), abs=0.2)


def test_old_values_fade_and_reset_forgets(rng):
    display = slm.ccdf_display(1, 64, history=200)
    assert level(feed(display, oracle.noise(rng, 20_000))[0], 0.1) > 7
    for _ in range(4):
        (curve,) = feed(display, 1 + oracle.noise(rng, 20_000, -30))
    assert level(curve, 0.1) < 1.5
    display.reset()
    assert len(display.curves()[0][0]) == 0


def test_the_flowgraph_never_waits_for_the_display():
    display, graph, head = slm.ccdf_display(), gr.top_block(), blocks.head(8, 5_000_000)
    graph.connect(blocks.vector_source_c([1, 2] * 500, True), head, display)
    graph.run()
    assert level(display.curves()[0], 1) == approx(0, abs=0.1)
    assert display.curves()[0][0][-1] == approx(10 * np.log10(4 / 2.5), abs=0.06)


@pytest.mark.parametrize("fft_len", [64, 256])
@pytest.mark.parametrize(
    ("oversample", "told"), [(1, None), (2, None), (4, None), (1, False), (8, True)]
)
def test_theory_curves_are_near_the_truth(rng, fft_len, oversample, told):
    symbols = oracle.qpsk(rng, (4000, fft_len))
    symbols[:, : fft_len * 3 // 16] = 0
    paprs = oracle.papr_db(np.roll(symbols, fft_len * 13 // 32, axis=1), oversample)
    plain, best = theory_curves(fft_len * oversample, fft_len * 13 // 16, 4, told).values()
    assert level(plain, 0.1) == approx(np.quantile(paprs, 0.9), abs=0.25)
    assert level(best, 0.1) == approx(np.quantile(paprs.reshape(4, -1).min(0), 0.9), abs=0.25)


def test_widget_refreshes_itself(display):
    environment = os.environ | {"DISPLAY": display}
    lines = subprocess.check_output([sys.executable, "-c", WIDGET], env=environment, text=True)
    counted, cleared = lines.splitlines()[-2:]
    assert counted.startswith("1 in 1,000: Noise ")
    assert float(counted.split()[4]) == approx(10 * np.log10(np.log(1000)), abs=0.3)
    assert counted.endswith("dB ['Noise', 'Signal 2']")
    assert cleared == "Waiting for samples"


def with_prefixes(symbols, oversample, share=4):
    bodies = oracle.time_samples(symbols, oversample)
    return np.hstack([bodies[:, -bodies.shape[1] // share :], bodies])


@pytest.mark.parametrize(("fft_len", "oversample", "share"), [(64, 1, 4), (64, 4, 8), (512, 2, 16)])
def test_the_size_is_found_from_the_prefix(rng, fft_len, oversample, share):
    layout = slm.carrier_layout.default(fft_len)
    symbols = layout.allocate(oracle.qpsk(rng, (25_000 // fft_len, len(layout.data))))
    signal = with_prefixes(symbols, oversample, share)
    assert find_size(signal.ravel()) == (fft_len * oversample, fft_len * oversample // share)
    assert find_size(oracle.noise(rng, signal.size)) is None


def bursts(rng, wave, interpolation=1, size=100, gap=0, symbols=40):
    """The samples, and where each symbol starts after its prefix."""
    length, period = wave.burst_len(size) * interpolation, wave.symbol_len * interpolation
    count = -(-symbols // (length // period))
    packets = [rng.bytes(size) for _ in range(count)]
    starts = np.arange(count)[:, None] * (length + gap) + np.arange(length // period) * period
    samples = slm.transmit(packets, wave, gap=gap, interpolation=interpolation)
    return samples, starts.ravel() + wave.prefix * interpolation


def assert_shows(curve, samples, starts, length, tolerance_db=0.06):
    """No level is further than that from the level of the same rank among the true symbols."""
    powers = np.abs(samples[starts[:, None] + np.arange(length)]) ** 2
    paprs = 10 * np.log10(powers.max(axis=1) / powers.mean(axis=1))
    levels, shares = curve
    slack = 0.01 + 1 / len(paprs)
    assert shares[-1] < 0.5
    assert (shares <= (paprs > levels[:, None] - tolerance_db).mean(axis=1) + slack).all()
    assert (shares >= (paprs > levels[:, None] + tolerance_db).mean(axis=1) - slack).all()


@pytest.mark.parametrize(
    ("fft_len", "interpolation", "size", "gap", "snr_db"),
    [
        (64, 1, 1, 30, None),
        (64, 2, 3000, 0, 15),
        (64, 4, 20, 2000, 20),
        (100, 2, 200, 7, None),
        (1024, 1, 1, 3000, 15),
        (1024, 4, 1024, 0, None),
        (2048, 1, 8192, 100, None),
        (2048, 4, 1500, 5000, 20),
    ],
)
def test_the_default_shows_each_symbol_of_our_bursts(
    rng, fft_len, interpolation, size, gap, snr_db
):
    wave, display = slm.waveform(fft_len), slm.ccdf_display()
    count = max(40, 20_000 // (fft_len * interpolation))
    samples, starts = bursts(rng, wave, interpolation, size, gap, count)
    if snr_db:
        noise_db = -wave.mode().backoff_db - snr_db
        samples = samples * np.exp(1e-4j * np.arange(len(samples)))
        samples += oracle.noise(rng, len(samples), noise_db)
    (curve,) = feed(display, samples)
    assert_shows(curve, samples, starts, fft_len * interpolation, 0.2 if snr_db else 0.06)
    carriers = len(wave.layout.data) + len(wave.layout.known)
    assert (
        display._findings() == f"Symbols of {fft_len * interpolation} samples, {carriers} carriers"
    )
    assert list(display._theory()) == [f"Theory, {carriers} carriers"]


def test_the_default_shows_each_symbol_of_the_stock_transmitter(rng):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(list(rng.bytes(96 * 40)))
    packets = blocks.stream_to_tagged_stream(1, 1, 96, "packet_len")
    graph.connect(source, packets, digital.ofdm_tx(64, 16, "packet_len", bps_payload=2), sink)
    graph.run()
    samples, display = np.array(sink.data()), slm.ccdf_display()
    assert_shows(feed(display, samples)[0], samples, np.arange(16, len(samples), 80), 64)
    assert display._findings() == "Symbols of 64 samples, 52 carriers"


def test_it_follows_a_change_of_size_and_outlasts_silence(rng):
    display = slm.ccdf_display()
    # The second and the third have symbols of the same length.
    for fft_len, interpolation in (64, 1), (1024, 1), (256, 4), (64, 2):
        samples, starts = bursts(rng, slm.waveform(fft_len), interpolation, 500, symbols=60)
        feed(display, samples)
        for _ in range(6):
            (curve,) = feed(display, oracle.noise(rng, 20_000, -40))
        assert_shows(curve, samples, starts, fft_len * interpolation)
        assert list(display._theory()) == [f"Theory, {fft_len * 13 // 16} carriers"]
    for _ in range(6):
        feed(display, oracle.noise(rng, 20_000))
    assert display._findings().startswith("Cannot tell")
    assert display._theory() == {}


def test_a_slow_stream_of_long_symbols_is_gathered(rng):
    samples, _ = bursts(rng, slm.waveform(2048), 2, 2000)
    counts = tally(None, 1000, None)
    for first in range(0, 60_000, counts.least_samples):
        counts.add(first, samples[first : first + 4096])
        if counts.size:
            break
    assert counts.size.fft_len == 4096


def test_repeated_preambles_are_not_taken_for_prefixes(rng):
    samples, _ = bursts(rng, slm.waveform(2048, prefix=16), size=20, gap=100, symbols=60)
    assert find_size(samples) is None


def test_the_theory_keeps_what_the_user_gave(rng):
    samples, _ = bursts(rng, slm.waveform(256))
    given, found = slm.ccdf_display(carriers=52, oversampled=True), slm.ccdf_display(1, 320)
    for display in (given, found):
        feed(display, samples)
    assert level(given._theory()["Theory, 52 carriers"], 1e-3) == approx(10.5, abs=0.15)
    assert list(found._theory()) == ["Theory, 208 carriers"]


def test_the_curve_follows_a_change_at_once_and_otherwise_keeps_its_counts(rng):
    layout, display = slm.carrier_layout.ieee80211a(), slm.ccdf_display()

    def after(candidates, snapshots):
        for _ in range(snapshots):
            plain = layout.allocate(oracle.qpsk(rng, (1200, 48)))
            chosen = slm.select(plain, slm.codebook(64, candidates)).symbols
            (curve,) = feed(display, with_prefixes(chosen, 1))
        return curve

    steady = after(1, 6)
    assert level(steady, 0.01) > 8.5
    assert steady[1][-1] < 2e-3
    assert after(8, 2)[0][-1] < 7.6
