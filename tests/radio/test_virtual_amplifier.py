# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual radio's amplifiers are those of slm.amplifier, and its air keeps their leakage."""

import json

import numpy as np
import pytest
from gnuradio.slm import amplifier
from helpers.isolation import call
from helpers.soapy_c import listener, sender

CARRIER_LEAK, USRP_DC = 0.005, 0.005
LINK_RATE, PERIOD = 500e3, 2048
MEMORY = amplifier.memory_polynomial(
    [[0.2j, 0, -0.1], [3, 0.1j, -0.9 + 0.4j], [-0.4, 0.2, 0.2j], [0.1, 0, 0.1 - 0.1j]],
    ahead=1,
    saturation=0.5,
    peak_output=2.0,
    gain=5.6,
)
MODELS = {
    "default": amplifier.rapp(2),
    "rapp": amplifier.rapp(3),
    "rapp:0.8": amplifier.rapp(0.8),
    "saleh": amplifier.saleh(),
    "limiter": amplifier.soft_limiter(),
    "none": None,
    "memory": MEMORY,
}
USRP = {"model": "usrp", "rate": 4 * LINK_RATE, "gain": 30}
SLOW_USRP = {**USRP, "rate": 2 * LINK_RATE}
HACKRF = {"model": "hackrf", "rate": 8e6, "gain": 47, "ppm": 20}
RTLSDR = {"model": "rtlsdr", "rate": 2.4e6, "ppm": -20, "loss": 32}
WIDE_USRP = {"model": "usrp", "rate": 2.5e6, "ppm": -20, "loss": 32}
AT_4X = {"amplifier_rate": 4 * LINK_RATE}
#: The amplifier and the two radios, for signals from far below saturation to well into it.
PATHS = [
    ("rapp", HACKRF, RTLSDR),
    ("saleh", HACKRF, RTLSDR),
    ("memory", HACKRF | AT_4X, RTLSDR),
    # The HackRF's filter ends within the neighbours here, but the amplifier comes after it.
    ("saleh", HACKRF | {"rate": 3.25e6, "link": 1e6}, WIDE_USRP | {"rate": 6.25e6}),
    ("rapp", USRP | {"gain": 27}, WIDE_USRP),
    ("limiter", SLOW_USRP | AT_4X, WIDE_USRP),
    ("memory", SLOW_USRP | AT_4X, WIDE_USRP),
]


def signal(oversampling):
    """One period of random carriers over 82% of the link's band, 11 dB below full scale."""
    rng, edge = np.random.default_rng(1), int(0.41 * PERIOD)
    spectrum = np.zeros(round(PERIOD * oversampling), complex)
    spectrum[np.arange(-edge, edge)] = np.exp(2j * np.pi * rng.random(2 * edge))
    spectrum[0] = 0
    samples = np.fft.ifft(spectrum)
    return (0.28 * samples / samples.std()).astype(np.complex64)


def expected(name, samples, radio):
    """The output as the manual scales it, for the receiver's usual gain and no loss."""
    usual, saturating = {"usrp": (4, 26), "hackrf": (16, 50)}[radio["model"]]
    gain, drive = (10 ** ((radio["gain"] - level) / 20) for level in (usual, saturating))
    model, leaky = MODELS[name], np.tile(samples + CARRIER_LEAK, 3)
    if model:
        scale = drive * model.saturation
        leaky = model(leaky * scale) / (scale * abs(model.gain))
    return gain * leaky[len(samples) : 2 * len(samples)]


def carry(folder, name, sending, listening):
    """Four periods of the signal, as heard."""
    sending = dict(sending)
    link = sending.pop("link", LINK_RATE)
    if name != "default":
        sending["amplifier"] = folder / "model.json" if name == "memory" else name
    with (
        listener(air=folder / "air", noise=-200, **listening) as rx,
        sender(air=folder / "air", lockstep=1, **sending) as tx,
    ):
        # A transfer of either radio may have to fill.
        seconds = 6 * PERIOD / link + sum(
            140_000 / radio["rate"] for radio in (sending, listening) if radio["model"] != "usrp"
        )
        periods = int(seconds * link / PERIOD) + 1
        tx.write(np.tile(signal(sending["rate"] / link), periods))
        period = round(PERIOD * listening["rate"] / link)
        return rx.read_from_signal(5 * period, 0.07)[period:]


def carry_all(folder, paths):
    return [carry(folder, *path) for path in paths]


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("amplifiers")
    MEMORY.save(folder / "model.json")
    alike = [(name, USRP, USRP | {"gain": 16, "loss": 32}) for name in MODELS]
    results = call(carry_all, folder, [*alike, *PATHS, ("none", USRP, WIDE_USRP)])
    return dict(zip([*MODELS, *range(len(PATHS)), "floor"], results, strict=True))


@pytest.mark.filterwarnings("ignore:the amplifier model is driven")
@pytest.mark.parametrize("name", MODELS)
def test_each_amplifier_gives_the_samples_of_its_python_model(heard, name):
    wanted = np.fft.fft(expected(name, signal(4), USRP)) * 10 ** (-32 / 20)
    found = np.fft.fft(heard[name][: len(wanted)] - USRP_DC)
    frequencies = np.fft.fftfreq(len(wanted))
    delay = np.abs(np.fft.ifft(found * wanted.conj())).argmax()
    error = found * np.exp(2j * np.pi * frequencies * delay) - wanted
    flat = np.abs(frequencies) < 0.38
    assert 20 * np.log10(np.linalg.norm(error[flat]) / np.linalg.norm(wanted)) < -58


def channel_powers(samples, rate, centre=0):
    """In the lower neighbour, the link's channel and the upper neighbour; `rate` is in channels."""
    window = np.kaiser(len(samples), 12)
    density = np.abs(np.fft.fft(samples * window)) ** 2 / (window @ window) / len(samples)
    frequencies = np.fft.fftfreq(len(samples), 1 / rate) - centre
    bands = [np.abs(frequencies - channel) < 0.45 for channel in (-1, 0, 1)]
    return np.array([density[band].sum() for band in bands])


@pytest.mark.filterwarnings("ignore:the amplifier model is driven")
@pytest.mark.parametrize("path", range(len(PATHS)))
def test_power_and_leakage_survive_other_rates_filters_and_crystals(heard, path):
    from scipy.signal import resample  # here, as the radios' process has no use for it

    name, sending, listening = PATHS[path]
    link = sending.get("link", LINK_RATE)
    sent, rate = signal(sending["rate"] / link), sending.get("amplifier_rate", sending["rate"])
    if sending["model"] == "hackrf":
        sent = (np.trunc(127 * sent.view(np.float32)) / 127).view(np.complex64)
        passed = {3.25e6: 1.75e6, 8e6: 6e6}[sending["rate"]]
        sent = resample(sent, round(PERIOD * passed / link))
    sent = resample(sent, round(PERIOD * rate / link))
    output = np.tile(expected(name, sent, sending), 4) * 10 ** (-listening["loss"] / 20)
    # Rounding I and Q to 8 bits adds white noise of a sixth of a step squared.
    rounding = (listening["model"] == "rtlsdr") / 6 / 127**2 * 0.9 * link / listening["rate"]
    wanted = channel_powers(output, rate / link) + rounding
    apart = 915 * (sending.get("ppm", 0) - listening["ppm"]) / link
    found = channel_powers(heard[path] - heard[path].mean(), listening["rate"] / link, apart)
    assert np.abs(10 * np.log10(found / wanted)).max() < 0.3


def test_two_usrps_add_no_leakage_of_their_own(heard):
    lower, own, upper = channel_powers(heard["floor"], WIDE_USRP["rate"] / LINK_RATE, 0.0366)
    assert 10 * np.log10(max(lower, upper) / own) < -70


def tones(folder, offset):
    with (
        listener("usrp", 2e6, offset=offset, air=folder / "air", image=-35) as rx,
        sender("usrp", 2e6, air=folder / "air", lockstep=1) as tx,
    ):
        tx.write(0.5 * np.exp(2j * np.pi * 0.1 * np.arange(30_000)))
        return np.abs(np.fft.fft(rx.read_from_signal(21_000, 0.07)[1000:]))


def test_a_receiver_has_an_image_beyond_its_oscillator(tmp_path):
    lines = call(tones, tmp_path, 350e3)
    assert 20 * np.log10(lines[5000] / lines[2000]) == pytest.approx(-35, abs=0.2)


def refusals(folder, names):
    errors = []
    for name in names:
        with pytest.raises(ValueError, match="virtual radio") as caught:
            sender("usrp", 1e6, air=folder / "air", amplifier=name)
        errors.append(str(caught.value))
    return errors


def test_a_wrong_amplifier_is_named(tmp_path):
    MEMORY.save(tmp_path / "good")
    good = json.loads((tmp_path / "good").read_text())
    files = {
        "line 1 is not JSON": "dear diary",
        "too large": "[" * 10**6,
        'lacks "format"': "{}",
        "kind of number": json.dumps(good | {"saturation": None}),
        "version is not 1": json.dumps(good | {"version": 99}),
        "not positive": json.dumps(good | {"gain": [0, 0]}),
        "do not match": json.dumps(good | {"coefficients_imag": [[0]] * 4}),
        "1 to 64 taps": json.dumps(good | {"coefficients_real": []}),
    }
    causes = {"nor one of rapp": "tube", "from 0.1 to 1000": "rapp:0", "is no file": tmp_path}
    for number, (cause, text) in enumerate(files.items()):
        causes[cause] = tmp_path / f"{number}.json"
        causes[cause].write_text(text)
    for cause, error in zip(causes, call(refusals, tmp_path, list(causes.values())), strict=True):
        assert cause in error
