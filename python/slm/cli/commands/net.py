# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a network interface, and joins it to its peer over a full-duplex radio.

Run it at both ends, with --frequency and --rx-frequency swapped and two addresses of one subnet.
It repeats what is lost and picks the mode by itself, until Ctrl-C. It sets no route and no
forwarding, and it does not encrypt.
"""

import argparse
import contextlib
import time
from collections import Counter

from ...net import wording
from ...net.block import MAX_LINK_ID, ip_link
from ...net.interface import checked_address, checked_name
from ...net.station import station
from ...radio.kinds import kind_of
from ...radio.units import hertz
from ...stations.running import POLL_SECONDS
from ...stations.settings import reception
from ..options import radio_options
from ..options.values import quantity, whole
from ..terminal import drivers_off_stdout, say, stop_on_signals, ticker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    add = parser.add_argument_group("network").add_argument
    add("--address", required=True, metavar="IP/PREFIX", help="this end's, such as 10.77.0.1/24")
    add("--interface", default="slm0", metavar="NAME", help="default: slm0")
    add(
        "--rx-frequency",
        required=True,
        type=quantity,
        metavar="HZ",
        help="the peer's --frequency; this end transmits on its own",
    )
    add(
        "--link-id",
        type=whole(0, MAX_LINK_ID),
        default=0,
        metavar="N",
        help="the same at both ends; it keeps links on the same frequencies apart (default: 0)",
    )
    radio_options.add_radio_options(parser, "loop")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    how = reception(radio_options.chosen_waveform(arguments), arguments.rate, arguments.swap_iq)
    stop_on_signals()
    link = ip_link(
        how.wave, how.rate, arguments.interface, arguments.address, link_id=arguments.link_id
    )
    with drivers_off_stdout():
        # The radio is opened as for loop, except that it listens on another frequency.
        duplex = vars(arguments) | {"command": "loop"}
        listening = duplex | {"frequency": arguments.rx_frequency}
        source = radio_options.chosen_source(argparse.Namespace(**listening))
        sink = radio_options.chosen_sink(argparse.Namespace(**duplex))
        say(f"interface {arguments.interface} has the address {arguments.address}")
        say(f"listening on {source.describe()}")
        end, progress = station(link, sink, source, how), ticker(arguments.quiet)
        say(f"transmitting on {sink.describe()}")
        try:
            with contextlib.suppress(KeyboardInterrupt), end.started():
                while end.has_its_interface():
                    time.sleep(POLL_SECONDS)
                    if progress.is_due():
                        say(end.progress())
        finally:
            say(wording.totals(Counter(link.counters())))
    return 2 if link.failure() else 0


def _check(arguments: argparse.Namespace) -> None:
    radio_options.check_radio_options(arguments)
    kind = kind_of(arguments.radio)
    if not kind.full_duplex:
        raise ValueError(
            f"this {kind.name} cannot send and receive at once; use a USRP, bladeRF, Lime or "
            "Pluto, or send one way with gr-slm tx and rx"
        )
    # To the block, an empty one would mean none.
    checked_name(arguments.interface)
    checked_address(arguments.address)
    if arguments.rx_frequency <= 0:
        raise ValueError(f"--rx-frequency must be above 0, not {arguments.rx_frequency:g}")
    if abs(arguments.rx_frequency - arguments.frequency) < arguments.rate:
        raise ValueError(
            "the two directions would overlap; put --rx-frequency at least the link's rate, "
            f"{hertz(arguments.rate)}, from --frequency, and better several times that"
        )
