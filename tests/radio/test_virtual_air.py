# SPDX-License-Identifier: GPL-3.0-or-later
"""Several transmitters share one virtual air, whose loss and noise can be set, even in a run."""

import contextlib
import os
import signal
import threading
import time

import numpy as np
import pytest
from helpers.isolation import calling
from helpers.soapy_c import listener, sender

RATE, FREQUENCY = 1e6, 915e6
LEVEL = 0.4 * 10 ** (-12 / 20)  # of a tone, after the usual loss
# Queues so long that a busy computer loses nothing.
DEEP = {"num_recv_frames": 4096, "num_send_frames": 4096}


def tone(hertz, count, rate=RATE):
    return 0.4 * np.exp(2j * np.pi * hertz / rate * np.arange(count))


def line(samples, hertz):
    """The amplitude at this frequency."""
    window = np.hanning(len(samples))
    return abs(np.vdot(tone(hertz, len(samples)) * window, samples)) / 0.4 / window.sum()


def usrp(make, folder, rate=RATE, frequency=FREQUENCY, **settings):
    return make("usrp", rate, frequency, air=folder / "air", **DEEP | settings)


def three_at_once(folder):
    with (
        usrp(listener, folder, ppm=-10) as rx,
        usrp(sender, folder, 2.5e6, FREQUENCY + 200e3, ppm=30) as fast,
        usrp(sender, folder, 250e3, FREQUENCY - 100e3, ppm=-40) as slow,
        usrp(sender, folder, RATE, FREQUENCY + 10e6) as far,
    ):
        for tx, rate in (fast, 2.5e6), (slow, 250e3), (far, RATE):
            tx.write(tone(20e3, int(0.4 * rate), rate))
        return rx.read_from_signal(400_000, LEVEL / 2)


def collision(folder):
    """Two bursts on one frequency, whose times are 3 ms apart. The clocks differ by `skew`."""
    with (
        usrp(listener, folder, noise=-90) as rx,
        usrp(sender, folder, serial=1) as first,
        usrp(sender, folder, serial=2) as second,
    ):
        skew = min(-first.seconds() + second.seconds() for _ in range(100))
        begins = first.seconds() + 0.3
        first.write(np.full(5000, 0.4), at=begins)
        second.write(np.full(5000, 0.2), at=begins + skew + 0.003)
        return np.abs(rx.read_from_signal(10_000, LEVEL / 2))


def two_stations(folder):
    """In lockstep, with more than the air holds, while one station's receiver is held up."""
    count, heard = 1_500_000, {}
    with contextlib.ExitStack() as stack:
        ends = [
            [
                stack.enter_context(usrp(make, folder, 10e6, frequency, lockstep=1, serial=sends))
                for make, frequency in ((listener, listens), (sender, sends))
            ]
            for listens, sends in ((900e6, 915e6), (915e6, 900e6))
        ]
        for number, (_, tx) in enumerate(ends):
            tx.write(tone(1e4 * (number + 1), count))

        def listen(number):
            time.sleep(0.3 * number)
            heard[number] = ends[number][0].read_from_signal(count - 1000, LEVEL / 2)

        other = threading.Thread(target=listen, args=[1])
        other.start()
        listen(0)
        other.join()
    return [line(heard[0], 2e4), line(heard[0], 1e4), line(heard[1], 1e4), line(heard[1], 2e4)]


def crash(folder, is_replaced):
    """A transmitter dies within its burst; then one that was there all along sends."""
    with usrp(listener, folder) as rx, usrp(sender, folder) as steady:
        ready, tell = os.pipe()
        if (child := os.fork()) == 0:
            usrp(sender, folder, lockstep=1).write(tone(0, 10_000), ends_burst=False)
            os.write(tell, b"!")
            signal.pause()
        os.read(ready, 1)
        rx.read_from_signal(1000, LEVEL / 2)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        with usrp(sender, folder, serial="new") if is_replaced else contextlib.nullcontext():
            rx.read(20_000)
            steady.write(tone(1e5, 5000))
            return line(rx.read_from_signal(4000, LEVEL / 2), 1e5)


def dropped_bursts(folder, count):
    """The lengths of the bursts that arrive."""
    with (
        usrp(listener, folder, drop=0.1) as rx,
        usrp(sender, folder, lockstep=1) as tx,
    ):
        for _ in range(count):
            tx.write(np.full(100, 0.4), ends_burst=False)
            tx.write(np.full(152, 0.4))
        heard = [rx.read(1)]
        # The mark is louder than the rest, and sent until it is not dropped.
        while np.abs(heard[-1]).max() < 1.5 * LEVEL:
            tx.write(np.full(200, 0.8))
            heard.append(rx.read(10_000))
    level = np.abs(np.concatenate(heard))
    level = level[: np.argmax(level > 1.5 * LEVEL) - 10]
    return np.diff(np.flatnonzero(np.diff(level > LEVEL / 2, prepend=False)))[::2]


TEXTS = (None, "loss=35\n", "loss=3x", "gain=1", "", "loss=20\nnoise=-50\n")


def changes(folder):
    """The tone's level and the noise's power, in dB, after each text."""
    found = []
    with (
        usrp(listener, folder, changes=folder / "changes", loss=15, noise=-40) as rx,
        usrp(sender, folder, lockstep=1) as tx,
    ):
        for number, text in enumerate(TEXTS):
            if text is not None:
                (folder / "changes").write_text(text)
            time.sleep(0.03)
            hertz = 5e4 * (number + 1)
            tx.write(tone(hertz, 30_000))
            while line(rx.read(2000), hertz) < 0.004:
                pass
            heard = rx.read(20_000)
            density = np.abs(np.fft.fft(heard)) ** 2 / len(heard)
            noise = density[np.fft.fftfreq(len(heard)) < -0.05].mean()
            found.append((20 * np.log10(line(heard, hertz) / 0.4), 10 * np.log10(noise)))
    return found


def run_all(folder):
    cases = {
        "three": (three_at_once,),
        "collision": (collision,),
        "stations": (two_stations,),
        "crash": (crash, False),
        "restart": (crash, True),
        "drop": (dropped_bursts, 1000),
        "changes": (changes,),
    }
    return {name: case(folder, *arguments) for name, (case, *arguments) in cases.items()}


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """All in one process, which takes longer to start than they take to run."""
    with calling(run_all, tmp_path_factory.mktemp("air")) as process:
        return process.result() | {"errors": process.errors()}


def test_each_transmitter_is_heard_at_its_own_frequency_rate_and_crystal(heard):
    both = heard["three"][-60_000:-20_000]
    for apart, ppm in (200e3, 30), (-100e3, -40):
        hertz = (FREQUENCY + apart + 20e3) * (1 + 1e-6 * ppm) / (1 - 10e-6) - FREQUENCY
        assert line(both, hertz) == pytest.approx(LEVEL, rel=0.01)
    assert both.var() == pytest.approx(2 * LEVEL**2, rel=0.02), "the far one adds nothing"


def test_bursts_on_one_frequency_add_up_where_they_overlap(heard):
    # A USRP loses the first 20 samples of a burst, and the last 32.
    for start, end, level in (0, 3000, 1), (3000, 4948, 1.5), (4948, 7948, 0.5), (7948, 9999, 0):
        part = heard["collision"][start + 60 : end - 60]
        assert part == pytest.approx(level * LEVEL, abs=0.1 * LEVEL)


def test_in_lockstep_each_transmitter_waits_for_its_slowest_receiver(heard):
    assert heard["stations"] == pytest.approx([LEVEL, 0, LEVEL, 0], abs=0.01 * LEVEL)


@pytest.mark.parametrize("case", ["crash", "restart"])
def test_a_transmitter_that_dies_in_a_burst_holds_up_no_other(heard, case):
    assert heard[case] == pytest.approx(LEVEL, rel=0.01)


def test_a_share_of_the_bursts_is_dropped_whole(heard):
    assert set(heard["drop"]) == {200}
    assert len(heard["drop"]) == pytest.approx(900, abs=3 * np.sqrt(1000 * 0.1 * 0.9))


def test_loss_and_noise_follow_a_file_and_a_wrong_line_changes_nothing(heard):
    wanted = [(-15, -40), *[(-35, -40)] * 4, (-20, -50)]
    assert np.array(heard["changes"]) == pytest.approx(np.array(wanted), abs=0.3)
    assert heard["errors"].count("which changed nothing") == 2
    assert "not '3x'" in heard["errors"]
