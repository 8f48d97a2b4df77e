# SPDX-License-Identifier: GPL-3.0-or-later
"""The IP link's block, with its ports and with an interface."""

import os
import socket
import subprocess
import sys

import pmt
import pytest
from gnuradio import blocks, channels, gr, slm
from gnuradio.slm.net.interface import interface
from helpers import companion, isolation
from helpers.streams import wait_until

_NOBODY = 65534


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def test_pdus_cross_a_noisy_channel_whole_and_bad_messages_do_no_harm(rng, capfd):
    wave, graph = slm.waveform(), gr.top_block()
    ends, sink = [slm.ip_link(wave, 2e6, link_id=9) for _ in range(2)], blocks.message_debug()
    for sender, receiver in (ends, ends[::-1]):
        tx, rx = slm.ofdm_tx(wave, gap=64), slm.ofdm_rx(wave)
        graph.msg_connect(sender, "pdus", tx, "pdus")
        graph.connect(tx, channels.channel_model(0.14, 0.01), rx)
        graph.msg_connect(rx, "pdus", receiver, "pdus")
    graph.msg_connect(ends[1], "packets", sink, "store")
    packets = [rng.bytes(size) for size in (1, 255, 256, 1500, 8150)]
    with companion.running(graph):
        for port in ("pdus", "packets"):
            for message in (pmt.PMT_T, pmt.cons(pmt.PMT_T, pmt.PMT_T), pdu(bytes(8151))):
                ends[0]._post(pmt.intern(port), message)
        ends[0].set_rate(1e6)
        wait_until(lambda: "SNR" in ends[0].status())
        for count, packet in enumerate(packets, 1):
            ends[0]._post(pmt.intern("packets"), pdu(packet))
            wait_until(lambda count=count: sink.num_messages() == count)
        status = ends[0].status()
    assert [bytes(pmt.u8vector_elements(pmt.cdr(sink.get_message(n)))) for n in range(5)] == packets
    # The noise is at -17 dB, and a burst about 4.5 dB under full scale.
    assert status.startswith("up: 16qam") and 11 < float(status.split()[4]) < 14
    assert (ends[0].counters()["foreign"], ends[0].counters()["oversized"]) == (3, 1)
    told = capfd.readouterr().err
    assert told.count("anyone in range") == 2 and told.count("MTU") == 1 and "link is up" in told


PAINT_THE_PANEL = """
from gnuradio import slm
from PyQt5 import QtWidgets
application = QtWidgets.QApplication([])
panel = slm.ip_link(slm.waveform(), 1e6).qwidget()
for _ in range(3):
    panel.grab()
    panel.refresh()
print(len(panel.lines[0].xData))
"""


def test_the_panel_paints_its_first_points_without_a_traceback():
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-c", PAINT_THE_PANEL]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "Traceback" not in done.stderr and done.stdout == "3\n"


def refusal_of(*arguments):
    try:
        interface(*arguments).close()
    except ValueError as error:
        return str(error)
    return None


def as_nobody(function, *arguments):
    os.seteuid(_NOBODY)
    try:
        return function(*arguments)
    finally:
        os.seteuid(0)


def carry_a_datagram():
    opened = interface("slm0", "10.77.0.1/24")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:

        def arrives():
            # The kernel drops packets until it has seen that the interface is open.
            sender.sendto(b"hello", ("10.77.0.2", 9))
            return (opened.read() or b"").endswith(b"hello")

        wait_until(arrives, 10)
    return opened.write(bytes(20))


def try_interfaces():
    """In namespaces of its own, where it can also make a /dev/net of its own."""

    def shell(line):
        return subprocess.run(line, shell=True, capture_output=True, text=True)

    if shell(f"mount -t tmpfs none /dev/net && setpriv --euid {_NOBODY} true").returncode:
        return None
    found = {"no device": refusal_of("slm0")}
    if shell("mknod -m 600 /dev/net/tun c 10 200 && ip tuntap add tap0 mode tap").returncode:
        return None
    found["closed device"] = as_nobody(refusal_of, "slm0")
    shell("chmod 666 /dev/net/tun")
    found["no tun"] = refusal_of("tap0")
    # The second mend must replace what the first has made.
    for address in ("10.66.0.1/16", "10.77.0.1/24"):
        found[address] = as_nobody(refusal_of, "slm0", address)
        shell(found[address].partition("with: ")[2].replace("sudo ", "")).check_returncode()
    found["took no IP"] = as_nobody(carry_a_datagram)
    found["busy"] = refusal_of("slm0")

    slm.ip_link(slm.waveform(), 1e6, "slm1")  # Dropped, it must free the name for the next.
    link, graph = slm.ip_link(slm.waveform(), 1e6, "slm1", "10.88.0.1/30"), gr.top_block()
    graph.msg_connect(link, "pdus", blocks.message_debug(), "store")
    with companion.running(graph):
        found["routes"] = [line.split()[0] for line in shell("ip route").stdout.splitlines()]
        shell("ip link delete slm1")
        wait_until(link.failure)
    return found | {"deleted": link.status()}


def test_each_fault_of_the_interface_names_a_mend_and_a_user_needs_no_root():
    found = isolation.call(try_interfaces)
    if found is None:
        pytest.skip("this system does not let a test make devices and change its user")
    assert "modprobe tun" in found["no device"] and "chmod 666" in found["closed device"]
    assert "is no TUN interface" in found["no tun"] and "another program" in found["busy"]
    assert f"sudo ip tuntap add slm0 mode tun user {_NOBODY}" in found["10.77.0.1/24"]
    assert found["took no IP"] is False
    assert found["routes"] == ["10.77.0.0/24", "10.88.0.0/30"]
    assert found["deleted"].startswith("down: the interface slm1 was deleted")
