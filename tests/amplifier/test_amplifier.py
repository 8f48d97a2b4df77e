# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.slm import amplifier
from helpers import oracle, streams
from pytest import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

COEFFICIENTS = [[0.02j, 0, 0.01], [1, 0.05, -0.2 + 0.1j], [-0.1, 0, 0.03j]]
MODELS = [
    amplifier.soft_limiter(),
    amplifier.rapp(2),
    amplifier.saleh(),
    amplifier.memory_polynomial(COEFFICIENTS, ahead=1, saturation=2),
]
MODEL_FILE = """{
"format": "gr-slm amplifier",
"version": 1,
"ahead": 1,
"saturation": 2.0,
"peak_output": 3.0,
"gain": [0.5, -0.25],
"delay": -7,
"coefficients_real": [[0.0, 0.5], [1.0, -0.25]],
"coefficients_imag": [[0.125, 0.0], [0.0, 0.0]]
}
"""


def signal(rng, count=6000):
    """Oversampled four times, with its peak at 1."""
    samples = oracle.time_samples(oracle.noise(rng, count // 4), 4)
    return samples / np.abs(samples).max()


def real_amplifier(x, late=0.0):
    """A filter, a knee with AM/PM, and a delay: nothing like a memory polynomial's own form."""
    filtered = x + 0.1j * np.roll(x, 1)
    bent = filtered * np.exp(0.2j * abs(filtered) ** 2) / (1 + abs(1.2 * filtered) ** 4) ** 0.25
    return np.fft.ifft(np.fft.fft(bent) * np.exp(-2j * np.pi * np.fft.fftfreq(len(x)) * late))


def test_curves_follow_their_formulas():
    r, turn = np.linspace(0, 4, 81), np.exp(0.7j)
    assert amplifier.soft_limiter()(r * turn) == approx(np.minimum(r, 1) * turn, abs=1e-6)
    for p in (0.5, 2, 3):
        expected = r / (1 + r ** (2 * p)) ** (1 / (2 * p)) * turn
        assert amplifier.rapp(p)(r * turn) == approx(expected, abs=1e-6)
    tube = amplifier.saleh()
    expected = 2.1587 * r / (1 + 1.1517 * r**2) * np.exp(4.0033j * r**2 / (1 + 9.104 * r**2))
    assert tube(r * turn) == approx(expected * turn, abs=1e-6)
    assert (
        abs(tube(tube.saturation)) == approx(tube.peak_output) == approx(abs(expected).max(), 1e-3)
    )


def test_memory_polynomial_follows_its_formula(rng):
    x = 2 * signal(rng, 20_000)
    expected = sum(
        np.convolve(x / 2 * abs(x / 2) ** k, np.array(COEFFICIENTS)[:, k], "same") for k in range(3)
    )
    np.testing.assert_allclose(MODELS[3](x), expected, atol=1e-6)
    assert MODELS[3]([]).shape == (0,)


@pytest.mark.parametrize(("delay", "scale"), [(0, 1), (137, 3000j), (-41, 1e-3)])
@pytest.mark.parametrize("late", [0, 0.3])
def test_fit_finds_the_delay_and_predicts_other_signals(rng, delay, scale, late):
    x, other = abs(scale) * signal(rng), 0.9 * signal(rng)
    y = np.roll(scale * real_amplifier(x / abs(scale), late), delay)[:5500]
    model = amplifier.fit(x, y + abs(scale) * oracle.noise(rng, len(y), -70))
    assert model.delay == delay
    expected = scale * real_amplifier(other, late)
    error = np.mean(abs(model(abs(scale) * other) - expected) ** 2) / np.mean(abs(expected) ** 2)
    assert 10 * np.log10(error) < -45
    assert model.nmse_db(abs(scale) * other, np.roll(expected, 9)) < -45


def test_fit_takes_a_signal_of_one_amplitude(rng):
    x = oracle.qpsk(rng, 2000)
    assert amplifier.fit(x, 2 * x).nmse_db(x, 2 * x) < -80


def test_a_fit_warns_past_its_data_and_stays_bounded(rng):
    x = signal(rng)
    model = amplifier.fit(x, real_amplifier(x))
    with pytest.warns(UserWarning, match=r"20\.0 dB past its data"):
        assert abs(model(10 * x)).max() < 1.5


def test_bad_captures(rng):
    x = signal(rng)
    for y, cause in [
        (signal(rng), "does not follow"),
        (x.conj(), "I and Q"),
        (0 * x, "silent"),
        (np.where(np.arange(6000) == 5, np.nan, x), "sample 5"),
        (x[:100], "overlap in 100"),
        (x.reshape(2, -1), "vector"),
    ]:
        with pytest.raises(ValueError, match=cause):
            amplifier.fit(x, y)
    with pytest.warns(UserWarning, match="poor.*noise"):
        amplifier.fit(x, x + 0.3 * signal(rng))


def test_model_file(tmp_path):
    path = tmp_path / "model.json"
    fields = {"ahead": 1, "saturation": 2, "peak_output": 3, "gain": 0.5 - 0.25j, "delay": -7}
    amplifier.memory_polynomial([[0.125j, 0.5], [1, -0.25]], **fields).save(path)
    assert path.read_text() == MODEL_FILE
    path.write_text(MODEL_FILE, "utf-16")
    loaded = amplifier.load(path)
    assert {key: getattr(loaded, key) for key in fields} == fields
    assert loaded.coefficients.tolist() == [[0.125j, 0.5], [1, -0.25]]
    for old, new, cause in [
        ("{", "", "not JSON"),
        ("amplifier", "fit", "not an amplifier"),
        ('n": 1', 'n": 2', "upgrade"),
        ("delay", "late", "no field 'delay'"),
        ("0.125", "NaN", "finite"),
        ("0.125, ", "", "one length"),
    ]:
        path.write_text(MODEL_FILE.replace(old, new))
        with pytest.raises(ValueError, match=cause):
            amplifier.load(path)


def test_fit_command(measure, refusal, tmp_path, rng):
    names = [tmp_path / f"{name}.npy" for name in "abcd"]
    x, other = signal(rng), 0.9 * signal(rng)
    for name, samples in zip(
        names, (x, np.roll(real_amplifier(x), 20), other, real_amplifier(other)), strict=True
    ):
        np.save(name, samples)
    saved, plot = tmp_path / "model.json", tmp_path / "fit.pdf"
    found = measure("fit", *names[:2], "--test", *names[2:], "--save", saved, "--plot", plot)
    assert found["delay"] == 20
    assert found["test_nmse_db"] < -45
    assert amplifier.load(saved)(other)[9:-9] == approx(real_amplifier(other)[9:-9], abs=0.03)
    assert plot.read_bytes().startswith(b"%PDF")
    assert "is an input" in refusal("fit", *names[:2], "--save", names[0])


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("most_items", [7, None])
def test_block_agrees_with_the_array(rng, model, most_items):
    x = 0.1 * signal(rng, 2000)
    block = amplifier.block(model, backoff_db=3, level_db=-20, unit_gain=False)
    out = streams.run(x[:, None], block, tags=[streams.tag(5, "a", 1)], most_items=most_items)
    expected = model(x * model.saturation * 10 ** (17 / 20))
    late = getattr(model, "ahead", 0)
    np.testing.assert_allclose(out.values[late:, 0], expected[: 2000 - late], atol=1e-5)
    assert out.tagged("a") == {5: 1}


def test_unit_gain_leaves_only_the_distortion(rng):
    x = signal(rng, 400)
    out = streams.run(x[:, None], amplifier.block(amplifier.saleh(), backoff_db=60))
    np.testing.assert_allclose(out.values[:, 0], x, atol=1e-4)


def test_back_off_changes_while_running():
    graph, probe = gr.top_block(), blocks.probe_signal_c()
    block = amplifier.block(amplifier.soft_limiter(), backoff_db=-10, unit_gain=False)
    graph.connect(blocks.vector_source_c([1] * 64, True), block, probe)
    graph.start()
    try:
        streams.wait_until(lambda: probe.level() == approx(1))
        block.set_backoff_db(20)
        streams.wait_until(lambda: probe.level() == approx(0.1))
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_wild_samples_do_no_lasting_harm(model):
    x = np.array([np.nan, np.inf, 3e38 + 3e38j, 1e30, 1e-40, *[0.1] * 20])
    out = streams.run(x[:, None], amplifier.block(model))
    assert np.isfinite(out.values[8:]).all()


def test_block_warns_once_past_the_data(capfd):
    block = amplifier.block(MODELS[3])
    streams.run(np.tile([0.5, 1.5], 50)[:, None], block, most_items=10)
    assert block.overdriven() == 50
    assert "".join(capfd.readouterr()).count("past its data") == 1
