# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures from a radio with its own clock and carrier, and the record of a measurement."""

import json

import numpy as np
import pytest
from gnuradio.slm import amplifier
from gnuradio.slm.amplifier.alignment import synchronized
from helpers import captures
from pytest import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RECORD = amplifier.measurement("HackRF", 915e6, 47, False, 2.4e6, 600e3)


def error_db(found, true):
    """Less one complex gain, which no second radio can tell."""
    error = true - found * np.vdot(found, true) / np.vdot(found, found)
    return 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(true))


@pytest.mark.parametrize(
    ("true", "offsets"),
    [
        (amplifier.rapp(2), {}),
        (amplifier.saleh(), {"ppm": -250, "frequency": -0.31, "delay": 7.5, "dc": 0.1}),
    ],
    ids=["rapp", "saleh"],
)
def test_the_model_is_as_good_as_one_from_a_shared_clock(rng, true, offsets):
    x, other = 2 * captures.probe(rng), 1.8 * captures.probe(rng, 1)
    shared = amplifier.fit(x, captures.heard(rng, true(x), delay=9, ppm=0, frequency=0))
    model = amplifier.fit(x, captures.heard(rng, true(x), **offsets))
    assert error_db(model(other), true(other)) < error_db(shared(other), true(other)) + 2 < -45
    assert model.nmse_db(other, captures.heard(rng, true(other), snr_db=35)) == approx(-35, abs=1.5)


@pytest.mark.parametrize("cut", [slice(None), slice(9000, 24000)])
def test_the_offsets_are_found_even_in_part_of_the_output(rng, cut):
    x = captures.probe(rng, 2)
    y = captures.heard(rng, amplifier.rapp(2)(2 * x), delay=812.3, ppm=-120, frequency=0.21)
    found = synchronized(x, y[cut])
    assert found.delay == approx(812.3 - (cut.start or 0), abs=0.05)
    assert found.clock_ppm == approx(-120, abs=2)
    assert found.frequency_offset == approx(0.21 * (1 - 120e-6), abs=1e-6)
    assert np.array_equal(found.sent, x[found.first :][: len(found.received)])
    assert error_db(found.received, amplifier.rapp(2)(2 * found.sent)) < -29


def test_a_wandering_phase_is_followed(rng):
    x = captures.probe(rng, 2)
    wander = np.exp(1j * np.cumsum(rng.normal(0, 1e-3, len(x))))
    found = synchronized(x, captures.heard(rng, x * wander, snr_db=50))
    assert error_db(found.received, found.sent) < -35 < -28 < error_db(x * wander, x)


def test_the_order_rises_for_a_hard_drive_unless_it_is_given(rng):
    x, true = 5 * captures.probe(rng, 1), amplifier.rapp(3)
    raised, given = (amplifier.fit(x, true(x), order, taps=1) for order in (None, 7))
    assert given.coefficients.shape == (1, 7)
    assert error_db(raised(x), true(x)) < -47 < -44 < error_db(given(x), true(x))
    assert amplifier.fit(x, true(x / 3), taps=1).coefficients.shape == (1, 7)


def test_the_file_keeps_the_record(tmp_path):
    path, model = tmp_path / "model.json", amplifier.memory_polynomial([[1, -0.2]])
    model.save(path)
    assert amplifier.load(path).measurement == amplifier.measurement()
    model.measurement = RECORD
    model.save(path)
    assert amplifier.load(path).measurement == RECORD
    assert json.loads(path.read_text())["version"] == 1
    path.write_text(path.read_text().replace("47.0", '"high"'))
    with pytest.raises(ValueError, match=r"model\.json: gain"):
        amplifier.load(path)


def test_each_mismatch_is_named():
    assert RECORD.mismatches(amplifier.measurement()) == []
    assert RECORD.mismatches(amplifier.measurement("hackrf", 920e6, 47.1, False, 8e6)) == []
    assert RECORD.mismatches(amplifier.measurement("Pluto", 2.45e9, 0, True)) == [
        "the model was measured on a HackRF, but this radio is a Pluto",
        "the model was measured at 915 MHz, but the radio is at 2450 MHz",
        "the model was measured at a gain of 47 dB, but the radio has 0 dB",
        "the model was measured with the HackRF's amplifier off, but it is on",
    ]


def test_the_command_records_the_settings(measure, refusal, tmp_path, rng):
    x, names = captures.probe(rng, 1), [tmp_path / "x.npy", tmp_path / "y.npy"]
    np.save(names[0], x)
    np.save(names[1], captures.heard(rng, amplifier.rapp()(x)))
    settings = "--radio", "hackrf", "--frequency", "915M", "--gain", 40, "--sample-rate", "8M"
    found = measure("fit", *names, *settings, "--taps", 1, "--save", tmp_path / "model.json")
    assert (found["delay"], found["nmse_db"]) == (300, approx(-30, abs=1))
    saved = amplifier.load(tmp_path / "model.json").measurement
    assert saved == amplifier.measurement("hackrf", 915e6, 40, None, 8e6)
    assert "--sample-rate" in refusal("fit", *names, "--rate", "2M")
