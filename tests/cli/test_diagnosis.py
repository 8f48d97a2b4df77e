# SPDX-License-Identifier: GPL-3.0-or-later
"""rx names the fault that was put into a signal, and its advice, once followed, decodes."""

import functools
import re

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import slm_python as native
from gnuradio.slm.cli import main
from gnuradio.slm.cli.commands import rx, tx
from gnuradio.slm.cli.options import radio_options
from gnuradio.slm.link.ladder import LADDER, mode_advice
from gnuradio.slm.radio.diagnosis.examiner import examiner
from helpers import isolation, oracle
from helpers.isolation import NARROW
from helpers.streams import wait_until

COUNT = 12
NO_LOSS = f"lost 0/{COUNT}"
FAULTS = re.compile("clipped|against I|give --|leave out|swapped|record again")
designed_once = functools.cache(slm.waveform)
WEAK = re.compile("weak|raise [^,]*gain")


class bench:
    """Sends the pattern into an array of unit power, and gives rx an array as a recording."""

    def __init__(self, folder, capsys, rng):
        self._folder, self._capsys, self._rng = folder, capsys, rng

    def sent(self, options="", snr_db=35, ratio=1, count=COUNT):
        path = self._folder / "sent.cf32"
        words = f"tx --pattern --count {count} --packet-size 400 --overwrite {options}"
        assert main([*words.split(), "--iq", str(path)]) == 0
        samples = np.fromfile(path, np.complex64)
        return self.noisy(samples / samples.std(), snr_db - 10 * np.log10(ratio))

    def noisy(self, samples, snr_db):
        return samples + oracle.noise(self._rng, len(samples), -snr_db)

    def said(self, samples, options="", kind="cf32"):
        values = samples.astype(np.complex64).view(np.float32)
        if kind != "cf32":
            dtype = {"ci8": np.int8, "cu8": np.uint8, "ci16": np.int16}[kind]
            codes = np.iinfo(dtype)
            half = (codes.max - codes.min) / 2
            values = np.rint((values.clip(-1, 1) + 1) * half + codes.min).astype(dtype)
        values.tofile(path := self._folder / f"air.{kind}")
        self._capsys.readouterr()
        main(["rx", "--iq", str(path), *options.split()])
        return self._capsys.readouterr().out


@pytest.fixture
def air(tmp_path, capsys, rng, monkeypatch):
    for module in (tx, rx):
        monkeypatch.setattr(module, "stop_on_signals", lambda: None)
    monkeypatch.setattr(radio_options, "waveform", designed_once)
    return bench(tmp_path, capsys, rng)


def shifted(samples, cycles):
    return samples * np.exp(2j * np.pi * cycles * np.arange(len(samples)))


def delayed(values, samples):
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(len(values)) * samples)
    return np.fft.irfft(np.fft.rfft(values) * turns, len(values))


def clipped(samples, level):
    return samples.real.clip(-level, level) + 1j * samples.imag.clip(-level, level)


def named_options(text):
    return " ".join(re.findall(r"(?:give|sent with) (--[^,;\n]+)", text))


def advised_mode(text):
    return re.search(r"--modulation (\S+) --fec (\S+)", text).groups()


@pytest.mark.parametrize(
    ("kind", "scale", "level", "link", "mode"),
    [
        ("ci8", 1, 0.4, "", ""),
        ("cu8", 1, 1.3, "--radio-rate 2.4M", "--modulation 64qam"),
        ("ci16", 1, 0.05, "-N 256", "--modulation 16qam"),
        ("ci16", 1 / 16, 1, "", "--modulation 16qam --fec ldpc12"),
        ("cf32", 2048, 1.25, "-N 128 --rate 250k", "--modulation 16qam"),
        ("cf32", 0.003, 1.25, "", "--evm -20 --no-slm --fec ldpc12"),
    ],
)
def test_clipping_is_measured_in_any_format_and_at_any_scale(air, kind, scale, level, link, mode):
    samples = air.sent(f"{link} {mode}") / level
    truth = np.mean(clipped(samples, 1) != samples)
    with_silence = np.concatenate([air.noisy(np.zeros(50_000), 50), clipped(samples, 1)])
    said = air.said(scale * with_silence, link, kind)
    assert float(re.search(r"clipped (\S+)%", said)[1]) == pytest.approx(100 * truth, rel=0.1)
    assert not WEAK.search(said) and "256qam" not in said
    said = air.said(scale * samples * level / 4, link, kind)
    assert NO_LOSS in said and not FAULTS.search(said)


@pytest.mark.parametrize(
    ("link", "radio_rate", "rate", "offset"),
    [
        ("--rate 100k", 1e6, 1e5, 18.3e3),
        ("--rate 48k -N 256", 192e3, 48e3, -51.7e3),
        ("-N 1024", 8e6, 2e6, 2.21e6),
        ("", 8e6, 2e6, -3.1e6),
    ],
)
def test_the_offset_that_is_named_decodes(air, link, radio_rate, rate, offset):
    link += f" --radio-rate {radio_rate}"
    samples = shifted(air.sent(link, 20, radio_rate / rate), offset / radio_rate)
    said = air.said(samples, link)
    assert re.fullmatch(r"--offset=\S+", named_options(said))
    assert NO_LOSS in air.said(samples, f"{link} {named_options(said)}")


def test_an_offset_beyond_the_options_reach_is_measured_and_not_named(air):
    said = air.said(shifted(air.sent("--rate 100k"), -0.2), "--rate 100k")
    assert "20 kHz below" in said and "record again" in said
    assert not named_options(said)


def test_a_recording_at_an_unstated_rate_gets_options_that_decode(air):
    samples = shifted(air.sent("--radio-rate 8M -N 128", 25, 4), 0.15).conj()
    options = named_options(air.said(samples))
    assert options == "--radio-rate 8M --fft-len 128 --offset=-1.2M --swap-iq"
    assert NO_LOSS in air.said(samples, options)


@pytest.mark.parametrize(
    ("link", "mode", "skew", "cycles"),
    [
        ("", "", 1, 0),
        ("-N 512", "--fec ldpc12", -2, 0.004),
        ("--rate 48k", "", 0.3, 0.013),
        ("--radio-rate 8M", "--modulation 64qam", -1, 0),
    ],
)
def test_a_skew_is_measured_and_its_mend_decodes(air, link, mode, skew, cycles):
    samples = shifted(air.sent(f"{link} {mode}"), cycles)
    parts = {"I": samples.real, "Q": delayed(samples.imag, skew)}
    said = air.said(parts["I"] + 1j * parts["Q"], link)
    size, when, early = re.search(r"Q is (\S+) samples? (\w+) .* delay (.)", said).groups()
    assert float(size) * {"late": 1, "early": -1}[when] == pytest.approx(skew, abs=0.02)
    assert not named_options(said) and not WEAK.search(said)
    parts[early] = delayed(parts[early], float(size))
    said = air.said(parts["I"] + 1j * parts["Q"], link)
    assert NO_LOSS in said and not FAULTS.search(said)


@pytest.mark.parametrize(
    ("link", "mode", "snr_db", "level", "kind", "is_weak"),
    [
        ("", "--fec ldpc12 --evm auto", 90, 0.6, "ci8", False),
        ("", "--fec ldpc12 --packet-size 64", 200, 0.1, "cf32", False),
        ("", "--fec ldpc12 --backoff-db 0", 90, 0.8, "ci8", False),
        ("", "--fec ldpc12", 15, 0.006, "cu8", False),
        ("-N 1024", "--modulation 64qam", 30, 0.1, "ci16", False),
        ("", "--no-slm", 9, 0.1, "cf32", True),
        ("-N 256", "--fec ldpc12", -0.5, 0.1, "ci8", True),
        ("", "--modulation bpsk --fec ldpc12", -3, 0.1, "cf32", True),
        ("--rate 1M", "--modulation 256qam --fec ldpc56", 20, 0.1, "cf32", True),
    ],
)
def test_a_healthy_or_noisy_signal_is_given_no_fault(air, link, mode, snr_db, level, kind, is_weak):
    said = air.said(level * air.sent(f"{link} {mode}", snr_db), link, kind)
    assert not FAULTS.search(said)
    assert bool(WEAK.search(said)) == is_weak == (NO_LOSS not in said)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + 0.5 * np.roll(x, 45),
        lambda x: x / (1 + np.abs(x) ** 4) ** 0.25,
        lambda x: shifted(clipped(x, 0.3), 0.01),
    ],
    ids=["a long echo", "a saturated amplifier", "clipping that a mixer hid"],
)
def test_a_strong_but_distorted_signal_is_not_called_weak(air, spoil):
    said = air.said(spoil(air.sent("--modulation 64qam", 40)))
    assert "(100.0%)" in said or "none intact" in said
    assert not WEAK.search(said) and not FAULTS.search(said)
    mode = "--modulation {} --fec {}".format(*advised_mode(said))
    assert NO_LOSS in air.said(spoil(air.sent(mode, 40)))


def test_the_mode_that_is_advised_crosses_the_same_amplifier(air):
    link = "-N 256"

    def through_amplifier(mode):
        samples = air.sent(f"{link} {mode}", 40)
        return air.said(samples / (1 + np.abs(samples / 1.3) ** 4) ** 0.25, link)

    mode = advised_mode(through_amplifier(""))
    assert LADDER.index(mode) >= LADDER.index(("16qam", "ldpc12"))
    assert NO_LOSS in through_amplifier("--modulation {} --fec {}".format(*mode))
    assert NO_LOSS not in through_amplifier("--modulation 256qam --fec ldpc56")


def test_error_that_the_sender_spent_is_not_taken_for_the_links_limit(air):
    assert "if the sender has --evm" in air.said(air.sent("--fec ldpc12 --evm auto", 30))
    said = air.said(air.sent("--fec ldpc12", 30))
    assert advised_mode(said) == LADDER[-1] and "--evm" not in said


@pytest.mark.parametrize("loss", [0.03, 0.2, 1])
@pytest.mark.parametrize("fec", ["none", "conv", "ldpc12", "ldpc56"])
def test_loss_never_brings_a_faster_mode(fec, loss):
    wave = slm.waveform()
    for modulation in ("bpsk", "qpsk", "16qam", "64qam", "256qam"):
        for snr_db in range(-3, 50, 4):
            [line] = mode_advice((modulation, fec), snr_db, -snr_db - 1, loss)
            if "--modulation" in line and (mode := advised_mode(line)) != LADDER[0]:
                # The modes reserve different carriers.
                assert wave.burst_len(8192, *mode) > 0.95 * wave.burst_len(8192, modulation, fec)
                assert native.needed_snr_db(*mode) < native.needed_snr_db(modulation, fec)


def test_joining_late_and_leaving_early_is_no_loss_to_the_advice(air):
    samples = air.sent("", 30, count=30)
    assert "the fastest mode" in air.said(samples[len(samples) // 3 : -len(samples) // 3])
    bursts = samples.reshape(30, -1)
    said = air.said(bursts[::2].ravel())
    assert "fastest" not in said and "dropped samples" in said


@pytest.mark.parametrize("length", [1, 700, 70_000])
@pytest.mark.parametrize("cycles", [0, 0.125])
def test_a_steady_value_or_tone_of_any_length_is_given_no_fault(air, length, cycles):
    for level in (0, 0.5):
        said = air.said(shifted(np.full(length, level), cycles), "--radio-rate 4M")
        assert said.startswith("no packets were heard; do both ends")


def test_long_packets_that_decode_start_no_search_for_another_codebook(air, monkeypatch):
    """Designing the long codebooks would keep rx busy for many seconds after a perfect run."""

    def only_the_given(fft_len, candidates):
        assert candidates == 8
        return designed_once(fft_len, candidates)

    monkeypatch.setattr("gnuradio.slm.radio.diagnosis.trials._waveform", only_the_given)
    assert "lost 0/8" in air.said(air.sent("--packet-size 8192", count=8))


def test_ctrl_c_during_the_diagnosis_keeps_the_report(air, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(examiner, "conclude", interrupt)
    assert NO_LOSS in air.said(air.sent())


def on_air(command, model, folder, *words, **settings):
    isolation.needs(model)
    arguments = isolation.device(model, air=folder / "air", **settings)
    return "gr-slm", command, "--radio", model, "--device", arguments, *words


def test_the_frequency_that_a_listening_radio_names_decodes(tmp_path):
    def listen(frequency, pattern):
        words = on_air("rx", "hackrf", tmp_path, "--frequency", frequency, *NARROW, ppm=0)
        with isolation.started(*words) as process:
            wait_until(lambda: re.search(pattern, process.errors()) or process.poll() is not None)
            return re.search(pattern, process.errors())

    words = ("--pattern", "--frequency", "914.85M", *NARROW)
    with isolation.started(*on_air("tx", "hackrf", tmp_path, *words, ppm=0, lockstep=1)):
        named = listen("915M", r"give --frequency (\S+M)")[1]
        assert named == "914.85M"
        assert listen(named, r"lost 0/")


@pytest.mark.parametrize(("loss", "is_clipped"), [(-12, True), (12, False)])
def test_a_loop_finds_its_receiver_clipping(tmp_path, loss, is_clipped):
    words = ("--pattern", "--count", 100, "--frequency", "915M", "--fec", "ldpc12")
    done = isolation.run(*on_air("loop", "usrp", tmp_path, *words, loss=loss, lockstep=1))
    said = done.output().decode()
    assert ("lower --rx-gain" in said) == is_clipped, said + done.errors()
    assert "SNR" in said and not WEAK.search(said)
