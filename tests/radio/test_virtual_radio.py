# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual radio, driven by gr-soapy and gr-uhd alone, has the faults that it claims."""

import gc
import os
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, soapy
from helpers import companion, isolation, soapy_c
from helpers.isolation import call, device, last_report
from helpers.streams import wait_until

FREQUENCY = 2.4e9
TRANSFER = 131072
USUAL_GAIN = {("hackrf", True): 16, ("hackrf", False): 32, ("usrp", True): 4, ("usrp", False): 16}


def bare(make, **settings):
    return make("driver=hackrf", "fc32", 1, device("hackrf", **settings), "", [""], [""])


def radio(model, transmit, rate, frequency=FREQUENCY, gain=None, bandwidth=None, **settings):
    gain = USUAL_GAIN[model, transmit] if gain is None else gain
    if model == "hackrf":
        block = bare(soapy.sink if transmit else soapy.source, serial=int(transmit), **settings)
        block.set_sample_rate(0, rate)
        block.set_frequency(0, frequency)
        if bandwidth is not None:
            block.set_bandwidth(0, bandwidth)
        block.set_gain(0, "VGA", gain)
        return block
    from gnuradio import uhd

    arguments = device(model, **settings)
    stream = uhd.stream_args("fc32", channels=[0])
    block = (
        uhd.usrp_sink(arguments, stream, "len") if transmit else uhd.usrp_source(arguments, stream)
    )
    block.set_samp_rate(rate)
    block.set_center_freq(uhd.tune_request(frequency, 0 if transmit else 1e6))
    block.set_gain(gain)
    return block


def send(samples, folder, model, rate, silence=0, **settings):
    """Sends one burst, and returns the radio's report."""
    with (folder / "burst").open("wb") as file:
        samples.tofile(file)
        file.truncate(8 * (len(samples) + silence))
    source = blocks.file_source(8, str(folder / "burst"))
    tagger = blocks.stream_to_tagged_stream(8, 1, len(samples) + silence, "len")
    sink = radio(model, True, rate, air=folder / "air", report=folder / "tx", **settings)
    graph = gr.top_block()
    graph.connect(source, tagger, sink)
    graph.run()
    del graph, sink
    gc.collect()
    return last_report(folder / "tx")


def carry(samples, folder, sender, listener):
    """4096 samples of what the listener hears at first, and then the burst."""
    source = radio(transmit=False, air=folder / "air", report=folder / "rx", **listener)
    graph = gr.top_block()
    graph.connect(source, blocks.file_sink(8, str(folder / "heard")))
    graph.start()
    wait_until((folder / "rx").exists)
    # The silence outlasts the transmitter's queue, the air and the receiver's transfer.
    silence = TRANSFER * (40 if sender["model"] == "hackrf" else 14)
    send(samples, folder, silence=silence, lockstep=1, **sender)
    graph.stop()
    graph.wait()
    heard = np.memmap(folder / "heard", np.complex64, "r")
    first = 64 * np.argmax(np.abs(heard[::64] - heard[:4096].mean()) > 0.06)
    (folder / "heard").unlink()
    return np.concatenate([heard[:4096], heard[max(first - 128, 0) :][:400_000]])


def tone(share_of_rate, count, level=0.5):
    return (level * np.exp(2j * np.pi * share_of_rate * np.arange(count))).astype(np.complex64)


def loud_part(heard, level):
    steady = heard - heard[:4096].mean()
    loud = np.flatnonzero(np.abs(steady) > level)
    return heard[loud[0] : loud[-1] + 1]


def strongest(samples, rate):
    """The frequency and amplitude of the strongest line."""
    window = np.hanning(len(samples))
    spectrum = np.abs(np.fft.fft(samples * window, 2**21)) / window.sum()
    return np.fft.fftfreq(2**21, 1 / rate)[spectrum.argmax()], spectrum.max()


def look_around():
    try:
        soapy.source("driver=hackrf", "fc32", 1, "", "", [""], [""])
    except RuntimeError as error:
        devices = [path for folder in isolation.HIDDEN for path in Path(folder).glob("*")]
        routes = Path("/proc/net/route").read_text().splitlines()[1:]
        return str(error), devices, routes, Path("/proc/self/ns/net").readlink()


def test_a_test_reaches_no_driver_no_device_and_no_network():
    error, devices, routes, network = call(look_around)
    assert error.endswith("no match")
    assert devices == routes == []
    assert network != Path("/proc/self/ns/net").readlink()


@pytest.mark.parametrize(("sender", "listener"), [("hackrf", "usrp"), ("usrp", "hackrf")])
def test_a_tone_arrives_with_the_errors_of_both_crystals(tmp_path, sender, listener):
    isolation.needs("usrp")
    rates = {"hackrf": 20e6, "usrp": 12.5e6}
    count, tone_hz = 200_000, 1e6
    heard = call(
        carry,
        tone(tone_hz / rates[sender], count),
        tmp_path,
        {"model": sender, "rate": rates[sender], "ppm": 200},
        {"model": listener, "rate": rates[listener], "frequency": FREQUENCY - 5e5, "ppm": -200},
    )
    burst = loud_part(heard, 0.06)
    fast, slow = 1 + 200e-6, 1 - 200e-6
    frequency, level = strongest(burst, rates[listener])
    expected = ((FREQUENCY + tone_hz) * fast - (FREQUENCY - 5e5) * slow) / slow
    assert frequency == pytest.approx(expected, abs=20)
    assert level == pytest.approx(0.5 * 10 ** (-12 / 20), rel=0.03)
    # The clocks alone make a difference of 50 samples or more. A USRP loses the first 20 us.
    seconds = count / rates[sender] / fast - (20e-6 if sender == "usrp" else 0)
    assert len(burst) == pytest.approx(seconds * rates[listener] * slow, abs=4)
    if listener == "usrp":
        assert strongest(heard[:4096], rates["usrp"])[0] == pytest.approx(1e6, abs=2e3)


def test_a_hackrf_has_eight_bits_a_dc_offset_and_clips(tmp_path):
    both = {"model": "hackrf", "rate": 20e6, "ppm": 0}
    heard = call(carry, tone(0.01, 50_000), tmp_path, both, {**both, "gain": 52, "noise": -80})
    codes = heard.view(np.float32) * 127
    assert np.abs(codes - np.rint(codes)).max() < 1e-3
    assert (codes.min(), codes.max()) == pytest.approx((-127, 127))
    assert heard[:4096].mean() == pytest.approx(0.05, abs=0.005)


def test_the_amplifier_saturates_at_high_gain(tmp_path):
    isolation.needs("usrp")
    both = {"model": "usrp", "rate": 25e6, "ppm": 0}
    heard = call(
        carry, tone(0.1, 50_000, 0.9), tmp_path, {**both, "gain": 31.5}, {**both, "loss": 30}
    )
    drive = 0.9 * 10 ** ((31.5 - 26) / 20)
    linear = 0.9 * 10 ** ((31.5 - 4 - 30) / 20)
    level = strongest(loud_part(heard, 0.1), 25e6)[1]
    assert level == pytest.approx(linear / (1 + drive**4) ** 0.25, rel=0.02)


@pytest.mark.parametrize(("bandwidth", "passes"), [(6e6, True), (0, False)])
def test_a_hackrf_has_a_filter_and_takes_no_bandwidth_for_the_narrowest(
    tmp_path, bandwidth, passes
):
    both = {"model": "hackrf", "rate": 8e6, "ppm": 0}
    sent = tone(0.02, 50_000, 0.4) + tone(0.2, 50_000, 0.4)
    heard = call(carry, sent, tmp_path, both, {**both, "bandwidth": bandwidth})[5000:45000]
    inner, outer = (abs(np.vdot(tone(share, len(heard), 1), heard)) for share in (0.02, 0.2))
    assert outer / inner == pytest.approx(float(passes), abs=0.02)


def test_an_air_of_the_first_release_is_taken_over(tmp_path):
    (tmp_path / "air").write_bytes(b"gr-slm air 1\n".ljust(10**6, b"\0"))
    assert call(send, tone(0.1, TRANSFER), tmp_path, "hackrf", 8e6)["wrapped"] == 0


def test_a_hackrf_holds_a_short_burst_back_and_wraps_past_full_scale(tmp_path):
    samples = np.repeat([0.5, 1.1], [TRANSFER - 101, 100]).astype(np.complex64)
    report = call(send, samples, tmp_path, "hackrf", 8e6)
    assert (report["samples"], report["cut"], report["wrapped"]) == (0, TRANSFER - 1, 100)


def starve(folder):
    """Gives a HackRF one transfer, and then nothing until it has sent silence in its place."""
    sink = radio("hackrf", True, 20e6, air=folder / "air", report=folder / "tx")
    source = radio("hackrf", False, 20e6, air=folder / "air", report=folder / "rx")
    listening, heard = gr.top_block(), blocks.vector_sink_c()
    listening.connect(source, blocks.keep_one_in_n(8, 1024), heard)
    listening.start()
    wait_until((folder / "rx").exists)
    sending = gr.top_block()
    slow = blocks.throttle(8, 5e6)
    sending.connect(blocks.vector_source_c([0.9], True), slow, sink)
    sending.start()
    wait_until(lambda: np.count_nonzero(np.diff(np.abs(heard.data()) > 0.13)) > 4)
    sending.stop()
    sending.wait()
    return last_report(folder / "tx")


def test_a_starved_hackrf_underruns(tmp_path):
    assert call(starve, tmp_path)["underruns"] > 0


def transfers_ahead_of_the_clock(folder, rate):
    """By SoapySDR's C interface, as a flowgraph is too slow to write before the radio plays."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    silence, ahead = np.zeros(5 * TRANSFER, np.complex64), []
    for _ in range(20):
        began = time.monotonic()
        with soapy_c.sender("hackrf", rate, air=folder / "air", report=folder / "tx") as sink:
            sink.write(silence)
            time.sleep(0.03)
        due = (time.monotonic() - began) * rate
        ahead.append((last_report(folder / "tx")["samples"] - due) / TRANSFER)
    return ahead


def test_a_transmitter_that_is_fed_at_once_keeps_to_its_clock(tmp_path):
    assert 0 < max(call(transfers_ahead_of_the_clock, tmp_path, 1e6)) <= 1


def overflows_after_a_pause(folder, transfer_bytes):
    arguments = device("rtlsdr", air=folder / "air", report=folder / "rx")
    source = soapy.source("", "fc32", 1, arguments, f"bufflen={transfer_bytes}", [""], [""])
    source.set_sample_rate(0, 2.4e6)
    source.set_frequency(0, 915e6)
    graph, sending = gr.top_block(), gr.top_block()
    graph.connect(source, pausing := pause(), blocks.null_sink(8))
    sending.connect(blocks.null_source(8), radio("hackrf", True, 8e6, 915e6, air=folder / "air"))
    with companion.running(sending), companion.running(graph):
        wait_until(lambda: pausing.nitems_read(0) > 10**6)
    return last_report(folder / "rx")["overflows"]


class pause(gr.sync_block):
    """Stops once, for longer than 15 transfers of 16384 bytes last."""

    def __init__(self):
        super().__init__("pause", [np.complex64], [np.complex64])
        self.seconds = [0.12]

    def work(self, inputs, _):
        if self.seconds and self.nitems_read(0) > 500_000:
            time.sleep(self.seconds.pop())
        return len(inputs[0])


@pytest.mark.realtime
@pytest.mark.parametrize(("transfer_bytes", "overflows"), [(16384, True), (262144, False)])
def test_an_rtlsdr_with_small_transfers_has_a_short_queue(tmp_path, transfer_bytes, overflows):
    assert bool(call(overflows_after_a_pause, tmp_path, transfer_bytes)) == overflows


def refusals(folder):
    (folder / "diary").write_text("dear diary")
    air = folder / "air"
    sink = radio("hackrf", True, 8e6, air=air)
    attempts = [
        lambda: radio("hackrf", False, 8e6, air=air, pmm=1),
        lambda: radio("hackrf", False, 8e6, air=air, ppm="1x"),
        lambda: radio("hackrf", False, 8e6, air=folder / "diary"),
        lambda: radio("hackrf", False, 8.5e6, air=air),
        lambda: bare(soapy.source, air=air, serial=1, ppm=1),
        lambda: bare(soapy.source, air=air, serial=1).set_frequency(0, 1e9),
        lambda: [soapy_c.sender("usrp", 1e6, air=air, serial=f"u{number}") for number in range(8)],
    ]
    errors = []
    for attempt in attempts:
        with pytest.raises((ValueError, RuntimeError)) as caught:
            attempt()
        errors.append(str(caught.value))
    del sink
    return errors


def test_what_the_radio_refuses(tmp_path):
    causes = ["'pmm'", "ppm must be", "holds something else", "Unsupported sample rate"]
    causes += ["hackrf open failed", "half duplex", "8 transmitters are on the air"]
    for cause, error in zip(causes, call(refusals, tmp_path), strict=True):
        assert cause in error
    assert (tmp_path / "diary").read_text() == "dear diary"
