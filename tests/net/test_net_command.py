# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-slm net: its refusals, and two of it on virtual USRPs."""

import signal
import subprocess

import pytest
from helpers import isolation
from helpers.streams import wait_until

USUAL = ["net", "--radio", "usrp", "--virtual", "--address", "10.77.0.1/24", "--rate", "250k"]
USUAL += ["--frequency", "915M", "--rx-frequency", "905M"]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--radio hackrf", "HackRF cannot send and receive at once; use a USRP"),
        ("--radio rtlsdr", "RTL-SDR cannot send and receive at once; use a USRP"),
        ("--rx-frequency 915.2M", "would overlap"),
        ("--rx-frequency 0", "--rx-frequency must be above 0"),
        ("--address 10.77.0.1", "--address must be"),
        ("--address 10.77.0.0/24", "--address must be"),
        ("--address fd00::1/64", "IPv4"),
        ("--address=", "--address"),
        ("--interface=", "--interface"),
        ("--interface sixteen_letters_", "--interface must have"),
        ("--link-id 65536", "from 0 to 65535"),
    ],
)
def test_bad_options_are_refused_before_anything_is_opened(refusal, monkeypatch, words, advice):
    monkeypatch.setattr("gnuradio.slm.net.interface._open_device", pytest.fail)
    monkeypatch.setattr("gnuradio.slm.radio.blocks.base.open_radio", pytest.fail)
    assert advice in refusal(*USUAL, *words.split())


def test_a_ping_crosses_two_virtual_usrps_and_the_peer_is_missed(tmp_path, monkeypatch):
    isolation.needs("usrp")
    isolation.needs_interfaces()
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    words = ["gr-slm", *USUAL, "--device", f"air={tmp_path / 'air'}"]
    swapped = ["--frequency", "905M", "--rx-frequency", "915M", "--address", "10.77.0.2/24"]
    with isolation.started(*words) as near, isolation.started(*words, *swapped) as far:
        wait_until(lambda: "link is up" in near.errors() or {near.poll(), far.poll()} != {None})
        assert near.poll() is None and far.poll() is None, near.errors() + far.errors()
        enter = ["nsenter", "--target", str(near.pid), "--all", "--preserve-credentials"]
        ping = ["ping", "-c", "3", "-i", "0.2", "-w", "60", "-s", "1400", "10.77.0.2"]
        subprocess.run([*enter, *ping], check=True, capture_output=True)
        assert "own address" not in far.errors()
        # The near end now takes the far one's address by mistake.
        mistake = "ip address add 10.77.0.2/24 dev slm0 && exec ping -I 10.77.0.2 -i 0.2 10.77.0.3"
        with subprocess.Popen([*enter, "sh", "-c", mistake]) as pings:
            try:
                wait_until(lambda: "own address" in far.errors())
            finally:
                pings.kill()
        far.send_signal(signal.SIGINT)
        assert far.wait(isolation.PATIENCE) == 0
        wait_until(lambda: "link is down" in near.errors())
    assert "anyone in range can read it and send on it" in near.errors()
    assert far.errors().splitlines()[-1].startswith("packets: ") and far.output() == b""
