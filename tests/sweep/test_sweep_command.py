# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-slm sweep on two virtual radios, and the limits that keep real ones safe."""

import csv
import json
import math
import signal
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import pytest
from array_bench import simulated
from gnuradio import blocks, gr, slm
from gnuradio.slm.analysis.link.signals import scheme, traffic
from gnuradio.slm.cli.reports.result_files import KINDS
from gnuradio.slm.sweep.radios import radio_bench
from helpers import isolation
from helpers.isolation import PATIENCE, last_report
from helpers.soapy_c import listener
from helpers.streams import wait_until

LOAD = traffic("16qam", "none", 500)
# The virtual USRP saturates at this gain. Its short queue makes the test quicker than a HackRF's.
MOST_GAIN = 26


def command(folder, *words):
    air = f"air={folder / 'air'}"
    settings = {"lockstep": 1, "amplifier": "saleh", "report": folder / "tx"}
    device = ",".join([air, *(f"{key}={value}" for key, value in settings.items())])
    return (
        *("gr-slm", "sweep", "--radio", "usrp", "--rx-radio", "rtlsdr", "--virtual"),
        *(
            "--device",
            device,
            "--rx-device",
            f"{air},ppm=-60,image=-32,loss=25",
            "--frequency",
            "915M",
        ),
        *("--max-gain", MOST_GAIN + 0.5, "--save", folder / "model.json", *words),
    )


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    isolation.needs("usrp")
    folder = tmp_path_factory.mktemp("sweep")
    words = ["--packets", 4, "--size", LOAD.size, "--plot", folder / "sweep.png"]
    words += ["--output", folder / "sweep.json", "--output", folder / "sweep.csv"]
    done = isolation.run(*command(folder, *words))
    assert done.returncode == 0, done.errors()
    return folder, json.loads((folder / "sweep.json").read_text()), done


def hear_channels(folder):
    """With a USRP whose gain is known: the power in the three channels, against saturation."""
    with listener("usrp", 2.5e6, air=folder / "air", ppm=10, noise=-200, loss=28) as rx:
        (folder / "listening").touch()
        samples = rx.read_from_signal(2**19, 0.05)
    blocks = (samples - samples.mean()).reshape(-1, 1024)
    blocks = blocks[(np.abs(blocks.reshape(-1, 16, 64)).max(axis=2) > 0.02).all(axis=1)]
    window = np.hanning(1024)
    density = np.mean(np.abs(np.fft.fft(blocks * window)) ** 2, axis=0) / (1024 * window @ window)
    channels = np.fft.fftfreq(1024) * 5
    # Saleh's amplifier halves its gain at saturation, which is 22 dB over the usual transmit gain.
    saturated = 10 ** ((22 - 28) / 10) / 4
    return [density[np.abs(channels - n) < 0.45].sum() / saturated for n in (-1, 0, 1)]


def test_one_command_gives_the_plot_and_a_model_with_which_tx_delivers_the_prediction(swept):
    folder, fields, done = swept
    assert "at least 50 dB of attenuation" in done.errors()
    assert "warning" not in done.errors()
    assert fields["gain"] == MOST_GAIN
    assert last_report(folder / "tx")["PGA"] == 0
    assert KINDS[".png"].matches(folder / "sweep.png")
    record = slm.amplifier.load(folder / "model.json").measurement
    assert (record.radio, record.frequency, record.gain) == ("USRP", 915e6, MOST_GAIN)

    best = fields["results"][-1]
    assert " ".join(best["tx_options"]) in done.output().decode()
    assert "--predistort" in best["tx_options"]
    with isolation.calling(hear_channels, folder) as ear:
        wait_until((folder / "listening").exists)
        pattern = "--pattern", "--count", 60, "--packet-size", LOAD.size
        sent = isolation.run("gr-slm", "tx", *best["tx_options"], *pattern)
        assert sent.returncode == 0, sent.errors()
        lower, own, upper = 10 * np.log10(ear.result())
    assert own == pytest.approx(best["at_limit"]["output_db"], abs=0.2)
    assert max(lower, upper) - own == pytest.approx(best["at_limit"]["leakage_db"], abs=1.5)
    assert own > fields["results"][0]["output_db"]["value"] + 8


def test_the_gains_are_those_of_the_simulated_link_on_the_same_packets(swept):
    results = swept[1]["results"]
    amplifier = slm.amplifier.saleh()
    waves = 2 * [slm.waveform(64, 1), slm.waveform(), slm.waveform()]
    undo = slm.amplifier.predistorter(amplifier)
    schemes = [
        scheme("", wave, budget_db=found["budget_db"], undo=undo if found["predistorted"] else None)
        for wave, found in zip(waves, results, strict=True)
    ]
    truths = simulated(schemes, LOAD, amplifier, (-20, -35))
    gains_db = [truth.gain_db(truths[0]).value for truth in truths]
    assert [found["gain_db"]["value"] for found in results] == pytest.approx(gains_db, abs=0.3)


def test_the_result_files_keep_their_keys_and_columns(swept):
    folder, fields, _ = swept
    golden = json.loads(Path(__file__).with_name("golden.json").read_text())
    columns, *rows = csv.reader((folder / "sweep.csv").read_text().splitlines())
    best = fields["results"][-1]
    found = {"json": fields, "result": best, "point": best["points"][0], "csv": columns}
    assert {part: " ".join(keys) for part, keys in found.items()} == golden
    assert (fields["format"], fields["version"]) == ("gr-slm sweep", 1)
    assert float(dict(zip(columns, rows[-1], strict=True))["gain_db"]) == best["gain_db"]["value"]
    assert all(KINDS[ending].matches(folder / f"sweep{ending}") for ending in (".json", ".csv"))


def test_sigterm_on_the_air_leaves_the_transmitter_off_and_the_old_model_whole(tmp_path):
    """Through the real SoapyHackRF, to a receiver that hears nothing."""
    model, log = tmp_path / "model.json", tmp_path / "log"
    slm.amplifier.memory_polynomial([[1, 0, -0.1]]).save(model)
    before = model.read_bytes()

    def asked(setting):
        lines = map(json.loads, log.read_text().splitlines() if log.exists() else [])
        return [value for name, value in lines if name == setting]

    words = "gr-slm sweep --radio hackrf --rx-radio rtlsdr --frequency 915M --max-gain 5.9 --save"
    stand_in = {"air": tmp_path / "air", "report": log, "loss": 200, "lockstep": 1}
    with isolation.started(*words.split(), model, stand_in=stand_in) as process:
        wait_until(lambda: asked("transmitting") == [1, 0, 1] or process.poll() is not None)
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 130, process.errors()
    assert "Traceback" not in process.errors()
    assert asked("transmitting") == [1, 0, 1, 0]
    assert (max(asked("tx_vga")), asked("tx_vga")[-1], max(asked("amplifier"))) == (5, 0, 0)
    assert model.read_bytes() == before


def mocked_bench(most_gain, step):
    """Its driver rounds each gain up to a step."""
    sink, source = mock.Mock(), mock.Mock(_rate=2e6)
    sink._fault.return_value = None
    sink._radio._gain_range.return_value = (-2, 60)

    def set_gain(gain):
        sink.gain.return_value = step * math.ceil(gain / step)

    sink.set_gain.side_effect = set_gain
    return radio_bench(sink, source, 915e6, most_gain), sink


def test_a_driver_that_rounds_up_stays_under_the_most_gain():
    radios, sink = mocked_bench(30.9, step=4)
    assert radios.gain == 0
    radios.set_gain(100)
    assert radios.gain == 28
    assert max(call.args[0] for call in sink.set_gain.call_args_list) == 30
    assert mock.call(True) not in sink.set_transmit.call_args_list
    sink.set_frequency.assert_not_called()
    with pytest.raises(ValueError, match="--max-gain must be at least 0 dB"):
        mocked_bench(-1, step=4)


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ValueError])
def test_the_transmitter_goes_off_after_any_fault(fault):
    radios, sink = mocked_bench(30, step=1)
    with pytest.raises(fault), radios.sending([]):
        sink.set_transmit.assert_called_with(True)
        raise fault
    sink.set_transmit.assert_called_with(False)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "required: --max-gain"),
        ("--max-gain nan", "--max-gain: must be a number"),
        ("--max-gain 9 --rx-radio rtlsdr --rate 1M", "give at most 600k"),
        ("--max-gain 9 --rx-device serial=1", "give --rx-radio"),
        ("--max-gain 9 --save notes.json", "is not an amplifier model"),
        ("--max-gain 9 --save a.json --output a.json", "are one file"),
        ("--max-gain 9 --plot nowhere/a.png", "a folder that exists"),
        ("--max-gain 9 --rx-radio hackrf", "both ends name the same radio"),
    ],
)
def test_a_slip_is_refused_before_a_radio_is_opened(words, message, refusal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gnuradio.slm.radio.blocks.base.open_radio", None)
    monkeypatch.setattr("gnuradio.slm.cli.commands.sweep.stop_on_signals", lambda: None)
    Path("notes.json").write_text("{}")
    assert message in refusal("sweep", "--radio", "hackrf", "--frequency", "915M", *words.split())
    assert [path.name for path in tmp_path.iterdir()] == ["notes.json"]


def test_the_feed_makes_a_driver_that_truncates_round_instead(rng):
    """A HackRF's truncation alone would hold the leakage of a weak signal over -35 dB."""
    burst = slm.transmit([rng.bytes(100)], slm.waveform(), backoff_db=20)
    feed, sink, graph = slm.radio_feed("bursts", 1e6, 1e6), blocks.vector_sink_c(), gr.top_block()
    feed.set_truncation(1 / 127)
    tag = gr.python_to_tag(
        {
            "offset": 0,
            "key": pmt.intern("packet_len"),
            "value": pmt.from_long(len(burst)),
            "srcid": pmt.PMT_F,
        }
    )
    graph.connect(
        blocks.vector_source_c(burst, tags=[tag]), feed, blocks.head(8, 100 + len(burst)), sink
    )
    graph.run()
    codes = np.trunc(127 * np.array(sink.data(), np.complex64).view(np.float32))
    assert not codes[:200].any()
    assert np.abs(codes[200:] - 127 * burst.view(np.float32)).max() < 0.501
