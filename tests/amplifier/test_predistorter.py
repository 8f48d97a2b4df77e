# SPDX-License-Identifier: GPL-3.0-or-later
import copy

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import amplifier
from gnuradio.slm import slm_python as native
from gnuradio.slm.analysis.link import quality, signals
from helpers import captures, oracle, streams
from pytest import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RAMP = np.linspace(0, 1, 501) * np.exp(0.3j * np.arange(501))


@pytest.fixture(scope="module")
def with_memory():
    return amplifier.predistorter(captures.ECHOING)


def reading(true, undo, modulation="16qam", budget_db=-21, backoff_db=4.5):
    load, wave = signals.traffic(modulation, "none", 1000), slm.waveform(64, 8)
    one = signals.scheme("", wave, cancels=True, budget_db=budget_db, undo=undo)
    sent = one.send(load, 2, np.random.default_rng(2))
    return quality.analyser(sent.plain, load).amplify(sent.rows, one.through(true), backoff_db)[1]


@pytest.mark.parametrize(
    "model", [amplifier.rapp(2), amplifier.saleh(), amplifier.soft_limiter()], ids=repr
)
def test_the_amplifier_is_linear_up_to_its_most_output(model):
    undo = amplifier.predistorter(model)
    assert undo.taps == 1
    assert undo.peak_output == approx(model.peak_output, rel=0.012)
    assert model(undo(RAMP)) == approx(undo.peak_output * RAMP, abs=1e-3)
    assert model(undo([2, -50j])) == approx(undo.peak_output * np.array([1, -1j]), abs=1e-3)


@pytest.mark.parametrize(
    "true", [amplifier.rapp(2), amplifier.rapp(3), amplifier.saleh()], ids=repr
)
def test_the_output_power_that_a_cheap_capture_gives(rng, true):
    undo = amplifier.predistorter(captures.learned(true, rng))
    for modulation, evm_db, output_db in (("qpsk", -13, -3.4), ("16qam", -20, -4.5)):
        backoff_db = -output_db - 0.25
        found = reading(true, undo, modulation, evm_db - 1, backoff_db)
        assert found.output_db > output_db
        assert found.evm_db < evm_db and found.leakage_db < -35
        assert reading(true, None, modulation, evm_db - 1, backoff_db).leakage_db > -33


def test_memory_terms_do_what_a_table_cannot(with_memory):
    static = amplifier.memory_polynomial(captures.ECHOING.coefficients.sum(axis=0)[None])
    table = amplifier.predistorter(static)
    assert (table.taps, with_memory.taps) == (1, 7)
    leakages_db = [reading(captures.ECHOING, undo).leakage_db for undo in (table, with_memory)]
    assert leakages_db[1] < min(-35, leakages_db[0] - 2)


def test_memory_terms_follow_the_rate_or_are_left_out_with_a_warning():
    model = copy.copy(captures.ECHOING)
    model.measurement = amplifier.measurement(sample_rate=2e6, link_rate=500e3)
    # The same amplifier, at twice the rate.
    spread = np.zeros((5, 4), complex)
    spread[::2] = model.coefficients
    true = amplifier.memory_polynomial(spread)
    x = slm.transmit([bytes(1000)], slm.waveform(), interpolation=4, backoff_db=4.5, evm_db=-18)
    x = np.fft.ifft(np.insert(np.fft.fft(x), len(x) // 2, np.zeros(len(x)))) * 2
    outside = np.abs(np.fft.fftfreq(len(x))) > 0.55 / 8

    def leaked(undo):
        return np.sum(np.abs(np.fft.fft(true(undo(x)))[outside]) ** 2) / undo.peak_output**2

    with pytest.warns(UserWarning, match="2 times as wide.*memory is left uncorrected"):
        table = amplifier.predistorter(model, 4, 4e6)
    assert table.taps == 1
    assert leaked(amplifier.predistorter(model, 8, 4e6)) < 0.7 * leaked(table)


def test_no_sample_passes_full_scale_or_the_data(vector_target, rng, with_memory):
    wild = np.append(oracle.noise(rng, 5000, 3), [np.nan, np.inf, 3e38 + 3e38j, 1e-40, *RAMP])
    assert np.abs(with_memory(wild)).max() <= captures.ECHOING.saturation
    held = amplifier.predistorter(amplifier.rapp(2), full_scale=1)
    assert 0.999 < np.abs(held(wild)).max() <= held.peak_input == 1
    assert held.peak_output == approx(2**-0.25)
    assert held([]).shape == (0,)


def test_the_kernel_follows_its_formula(vector_target, rng):
    x, taps = oracle.noise(rng, 1101, -5), oracle.noise(rng, (5, 3), -25)
    gains = np.exp(1j * np.linspace(0, 1, 65536)) / 2
    w = within = x / np.maximum(abs(x), 1)
    for k in range(3):
        w = w + np.convolve(
            within * abs(within) ** (2 * k), np.kron(taps[:, k], [1, 0])[:-1], "same"
        )
    w /= np.maximum(abs(w), 1)
    found = native.predistorter(gains, 1, taps.ravel(), 2).process(x)
    assert found == approx(w * np.exp(1j * abs(w)) / 2, abs=1e-5)


@pytest.mark.parametrize("most_items", [7, None])
def test_the_block_agrees_with_the_array(rng, with_memory, most_items):
    x = oracle.noise(rng, 1500, -6)
    block = amplifier.predistorter_block(captures.ECHOING)
    out = streams.run(x[:, None], block, tags=[streams.tag(5, "a", 1)], most_items=most_items)
    assert out.values[block.delay :, 0] == approx(with_memory(x)[: -block.delay], abs=1e-6)
    assert out.tagged("a") == {5: 1}


def test_the_block_feeds_a_radio_or_the_model_or_is_off():
    tube, ramp = amplifier.saleh(), RAMP[:, None]
    chain = (
        amplifier.predistorter_block(tube, simulated=True),
        amplifier.block(tube, unit_gain=False),
    )
    assert streams.run(ramp, *chain).values == approx(tube.peak_output * ramp, abs=3e-3)
    block = amplifier.predistorter_block(amplifier.rapp(2))
    assert abs(streams.run(2 * ramp, block).values).max() <= 1
    block.set_enabled(False)
    assert streams.run(2 * ramp, block).values == approx(2 * ramp)


def test_the_feed_predistorts_after_resampling(rng):
    x, undo = 0.5 * captures.probe(rng, 1)[:2000], amplifier.predistorter(amplifier.saleh())
    outputs = []
    for chosen in (None, undo._native):
        feed = slm.radio_feed("bursts", 4e6, 5e6)
        feed.set_predistorter(chosen)
        outputs.append(
            streams.run(x[:, None], feed, tags=streams.length_tags([2000])).values[:4000]
        )
    assert outputs[1] == approx(undo(outputs[0]), abs=1e-6)


def test_bad_arguments():
    with pytest.warns(UserWarning, match="only 2 times the link's rate"):
        amplifier.predistorter(amplifier.rapp(), 2)
    with pytest.raises(TypeError, match="must come from slm"):
        amplifier.predistorter("model.json")
    with pytest.raises(ValueError, match="no output"):
        amplifier.predistorter(amplifier.memory_polynomial([[0, 0]]))
