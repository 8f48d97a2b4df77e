# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures gr-slm net with iperf3 (CUBIC) and ping, on two virtual USRPs that keep real time.

Run it as root on an idle computer. Each end has a network namespace of its own.
"""

import argparse
import contextlib
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import machine
import numpy as np
from gnuradio import slm
from gnuradio.slm import cli
from gnuradio.slm.net.adaptation import adaptation
from gnuradio.slm.net.modes import link_modes

FREQUENCIES, ADDRESSES = ("915M", "905M"), ("10.77.0.1", "10.77.0.2")
#: The virtual receiver's noise in 1 MHz, in dB of full scale.
NOISE_DB = -58
#: Of each iperf3 run, this much is left out, as TCP is still starting.
START_SECONDS = 1
STEP_SECONDS = 0.25


def run_one_end(words: list[str]) -> None:
    """gr-slm net, but a line of input fixes the mode of its data, and an empty line frees it."""
    choose, fixed = adaptation.choose, [""]

    def choose_or_obey(self: adaptation) -> None:
        choose(self)
        if modes := [mode for mode in self._modes if str(mode) == fixed[0]]:
            self.best, self.trial = modes[0], None

    def listen() -> None:
        for line in open(0, closefd=False):  # noqa: SIM115
            fixed[0] = line.strip()

    adaptation.choose = choose_or_obey
    threading.Thread(target=listen, daemon=True).start()
    sys.exit(cli.main(words))


class link:
    """The data flows from end 1 to end 0, where iperf3's client and ping run."""

    def __init__(self, stack: contextlib.ExitStack, options: argparse.Namespace) -> None:
        self._stack, self._options = stack, options
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.modes = link_modes(slm.waveform(), options.rate)
        self.set_channel(30)
        self.ends = [self.start_end(side) for side in (0, 1)]
        self.wait_for(1, "link is up")
        self.inside(1, "iperf3", "--server", "--bind", ADDRESSES[1])

    def start_end(self, side: int) -> subprocess.Popen[str]:
        device = f"air={self._folder / 'air'},changes={self._folder / 'channel'}"
        words = ["net", "--radio", self._options.radio, "--virtual", "--device", device]
        words += ["--frequency", FREQUENCIES[side], "--rx-frequency", FREQUENCIES[1 - side]]
        words += ["--rate", str(self._options.rate), "--address", f"{ADDRESSES[side]}/24"]
        # The gains at which the virtual USRP's path loss is as stated; the others start at theirs.
        words += ["--gain", "4", "--rx-gain", "16"] * (self._options.radio == "usrp")
        with (self._folder / f"{side}.log").open("w") as log:
            command = ["unshare", "--net", sys.executable, __file__, *words]
            return self._start(command, stdin=subprocess.PIPE, stderr=log)

    def log(self, side: int) -> str:
        return (self._folder / f"{side}.log").read_text()

    def wait_for(self, side: int, words: str) -> None:
        deadline = time.monotonic() + 60
        while words not in self.log(side):
            if time.monotonic() > deadline or any(end.poll() is not None for end in self.ends):
                sys.exit(f"the link did not come up:\n{self.log(0)}{self.log(1)}")
            time.sleep(0.01)

    def inside(self, side: int, *words: object) -> subprocess.Popen[str]:
        enter = ["nsenter", "--net", "--target", self.ends[side].pid]
        return self._start([*enter, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def set_channel(self, snr_db: float, drop: float = 0) -> None:
        """Both ways. The SNR is that of a burst in the most robust mode."""
        noise_db = NOISE_DB + 10 * np.log10(self._options.rate / 1e6)
        loss_db = -self.modes[0].backoff_db - noise_db - snr_db
        fresh = self._folder / "fresh"
        fresh.write_text(f"loss={loss_db},noise={NOISE_DB},drop={drop}")
        fresh.replace(self._folder / "channel")

    def fix_mode(self, name: str) -> None:
        print(name, file=self.ends[1].stdin, flush=True)

    def iperf(self, seconds: float, *words: str) -> subprocess.Popen[str]:
        time.sleep(1)  # for the reports of a new SNR, and for the server
        client = ["iperf3", "--client", ADDRESSES[1], "--congestion", "cubic", "--json"]
        times = ["--time", START_SECONDS + seconds, "--interval", STEP_SECONDS]
        return self.inside(0, *client, *times, *(words or ["--reverse"]))

    def ping(self, seconds: float) -> str:
        # An interval that is no multiple of the link's own, so that the two do not lock.
        words = ["ping", "-i", 0.057, "-c", int(seconds / 0.057), "-W", 1, ADDRESSES[1]]
        printed = self.inside(0, *words).communicate()[0]
        times = [float(each) for each in re.findall(r"time=([\d.]+)", printed)] or [np.nan]
        figures = np.mean(times), np.percentile(times, 95), np.max(times)
        lost = re.search(r"([\d.]+)% packet loss", printed)[1]
        return "ping {:.0f} ms (95%: {:.0f}, most {:.0f})".format(*figures) + f", {lost}% lost"

    def loaded(self, *words: str) -> tuple[float, str]:
        """TCP's rate in kbit/s, and the round trips meanwhile."""
        client = self.iperf(self._options.seconds, *words)
        time.sleep(START_SECONDS)
        round_trips = self.ping(self._options.seconds)
        return float(np.mean(rates(client))), round_trips

    def latest_mode(self) -> str:
        return re.findall(r"up: (.*? at the peer)", self.log(1))[-2]

    def _start(self, words: list[object], **options: object) -> subprocess.Popen[str]:
        process = subprocess.Popen([*map(str, words)], text=True, **options)
        self._stack.enter_context(process)
        self._stack.callback(process.terminate)
        return process


def rates(client: subprocess.Popen[str]) -> np.ndarray:
    """In kbit/s, as received in each step after the start."""
    report = json.loads(client.communicate()[0])
    if "error" in report:
        sys.exit(f"iperf3: {report['error']}")
    assert report["end"]["sender_tcp_congestion"] == "cubic"
    steps = [each.get("sum_bidir_reverse", each["sum"]) for each in report["intervals"]]
    whole = [step for step in steps if step["seconds"] > STEP_SECONDS / 2]
    return np.array([step["bits_per_second"] / 1e3 for step in whole])[
        round(START_SECONDS / STEP_SECONDS) :
    ]


def lost_bursts(both: link, snrs_db: list[float]) -> Iterator[str]:
    for snr_db in snrs_db or (30, 10):
        for drop in (0, 0.1, 0.3):
            both.set_channel(snr_db, drop)
            rate, round_trips = both.loaded()
            if not drop:
                lossless = rate
            yield (
                f"{snr_db:g} dB, {drop:.0%} lost: {rate:.0f} kbit/s, {rate / lossless:.0%}; "
                f"{round_trips}; {both.latest_mode()}"
            )


def steady_snr(both: link, snrs_db: list[float]) -> Iterator[str]:
    for snr_db in snrs_db or (5, 10, 15, 20, 25, 30):
        both.set_channel(snr_db)
        rate, round_trips = both.loaded()
        chosen = both.latest_mode()
        # From a mode that is 1.5 dB short of its need, down to one that no slower mode can beat.
        most_db = snr_db + both.modes[0].backoff_db + 1.5
        fixed: dict[str, float] = {}
        for mode in reversed([each for each in both.modes if each.needed_peak_snr_db < most_db]):
            if max(fixed.values(), default=0) < 8e-3 * mode.bytes_per_second:
                both.fix_mode(str(mode))
                fixed[str(mode)] = fixed_rate(both)
        both.fix_mode("")
        tried = ", ".join(f"{name} {value:.0f}" for name, value in fixed.items())
        yield (
            f"{snr_db:g} dB: {rate:.0f} kbit/s, {rate / max(fixed.values()):.0%} of the best of "
            f"{tried}; {round_trips}; {chosen}"
        )


def fixed_rate(both: link) -> float:
    """0 for a mode that carries no full packet, in which iperf3 would not end."""
    time.sleep(0.3)
    probe = both.inside(0, "ping", "-c", 3, "-i", 0.1, "-w", 1, "-s", 1400, ADDRESSES[1])
    return both.loaded()[0] if probe.wait() == 0 else 0


def fall(both: link, snrs_db: list[float]) -> Iterator[str]:
    for snr_db in snrs_db or (30, 25):
        both.set_channel(snr_db)
        client, seconds = both.iperf(14), 4
        time.sleep(START_SECONDS + seconds)
        both.set_channel(snr_db - 20)
        time.sleep(seconds)
        both.set_channel(snr_db)
        steps = round(seconds / STEP_SECONDS)
        before, during, after = np.split(rates(client), [steps, 2 * steps])
        # iperf3's clock starts a few round trips after ours, so one more step is charged.
        usual, second = np.mean(before[:-1]), round(1 / STEP_SECONDS)
        is_back = np.convolve(after, np.ones(second) / second, "valid") >= 0.9 * usual
        back = f"{(np.argmax(is_back) + 1) * STEP_SECONDS} s" if is_back.any() else "never"
        yield (
            f"{snr_db:g} dB: {usual:.0f} kbit/s; 20 dB less: {np.mean(during[:-1]):.0f} kbit/s; "
            f"a second at 90% of the first rate begins within {back}"
        )


def round_trip(both: link, snrs_db: list[float]) -> Iterator[str]:
    for snr_db in snrs_db or (30, 5):
        both.set_channel(snr_db)
        time.sleep(1)
        yield f"{snr_db:g} dB, idle: {both.ping(3)}"
        for load, flag in (("one way", "--reverse"), ("both ways", "--bidir")):
            yield "{:g} dB, TCP {}: {:.0f} kbit/s; {}".format(snr_db, load, *both.loaded(flag))


def outage(both: link, snrs_db: list[float]) -> Iterator[str]:
    def first_answer() -> str:
        began = time.monotonic()
        while both.inside(0, "ping", "-c", 1, "-W", 0.1, ADDRESSES[1]).wait():
            if time.monotonic() > began + 20:
                return "never"
        return f"{time.monotonic() - began:.1f} s"

    for seconds in (1, 1.5, 3):
        both.set_channel(30, drop=1)
        time.sleep(seconds)
        both.set_channel(*snrs_db[:1] or [30])
        yield f"an outage of {seconds} s: a ping returns after {first_answer()}"
    both.ends[1].kill()
    both.ends[1].wait()
    both.ends[1] = both.start_end(1)
    both.wait_for(1, "transmitting on")
    yield f"the peer is killed and started: once its radio is open, after {first_answer()}"


# An outage comes last, as iperf3's server stays behind in the namespace of the end that it kills.
CASES = {case.__name__: case for case in (lost_bursts, steady_snr, fall, round_trip, outage)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--snr", nargs="+", type=float, default=[], help="in dB, for each case")
    parser.add_argument("--seconds", type=int, default=6, help="of each iperf3 run")
    parser.add_argument("--rate", type=float, default=1e6)
    parser.add_argument("--radio", default="usrp")
    options = parser.parse_args()
    print(machine.describe())
    with contextlib.ExitStack() as stack:
        both = link(stack, options)
        for name in (name for name in CASES if name in options.case):
            for line in CASES[name](both, options.snr):
                print(f"{name}: {line}", flush=True)
        for side in (0, 1):
            print(
                f"end {side} lost its peer {both.log(side).count('link is down')} times, and ends"
            )
            print(f"  {both.log(side).splitlines()[-1]}")


if __name__ == "__main__":
    run_one_end(sys.argv[1:]) if sys.argv[1:2] == ["net"] else main()
