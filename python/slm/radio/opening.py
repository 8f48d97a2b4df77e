# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the driver for a kind of radio, real or virtual, and opens it."""

from dataclasses import replace

from .. import checks
from .devices import VIRTUAL_DRIVER, radio, request, use_virtual_radio
from .pluto import open_pluto
from .soapy_devices import open_soapy
from .usrp import open_usrp

KINDS = ("usrp", "hackrf", "rtlsdr", "bladerf", "lime", "pluto", "soapy")
# These tell where a real radio is, or set what the virtual one lacks. It refuses any other key
# that it does not know, so that a slip in its own arguments is noticed.
_REAL_KEYS = frozenset(
    """addr backend bias_tx biastee clock_source device device_id direct_samp fpga hackrf hostname
    index instance mgmt_addr name product recv_buff_size recv_frame_size remote resource rtl
    second_addr send_buff_size send_frame_size time_source type uri""".split()  # noqa: SIM905
)


def open_radio(kind: str, wanted: request) -> radio:
    """`wanted.arguments` are the user's own, such as serial=1234; they may be empty."""
    checks.choice("radio", kind, KINDS)
    if wanted.virtual:
        use_virtual_radio()
        wanted = replace(wanted, arguments=_virtual_arguments(kind, wanted))
        return open_usrp(wanted) if kind == "usrp" else open_soapy(wanted)
    if kind == "usrp":
        return open_usrp(wanted)
    if kind == "pluto":
        return open_pluto(wanted)
    if kind != "soapy":
        arguments = ",".join(filter(None, [f"driver={kind}", wanted.arguments]))
        return open_soapy(replace(wanted, arguments=arguments))
    if "driver" not in wanted.arguments:
        raise ValueError(
            "name the device, as in --device driver=airspy; SoapySDRUtil --find lists all"
        )
    return open_soapy(wanted)


def _virtual_arguments(kind: str, wanted: request) -> str:
    """Of two equal keys the drivers take the last, so a dry run cannot name a real radio."""
    given = []
    for pair in filter(None, map(str.strip, wanted.arguments.split(","))):
        key, is_pair, _ = pair.partition("=")
        if kind == "pluto" and not is_pair:
            given.append(f"serial={pair}")
        elif key.strip().partition(":")[0] not in _REAL_KEYS:
            given.append(pair)
    bridge = ["type=soapy"] if kind == "usrp" else []
    return ",".join([f"model={_model(kind, wanted)}", *given, *bridge, f"driver={VIRTUAL_DRIVER}"])


def _model(kind: str, wanted: request) -> str:
    name = wanted.argument("driver").replace("plutosdr", "pluto") if kind == "soapy" else kind
    if name in KINDS and name != "soapy":
        return name
    return "usrp" if wanted.duplex else "hackrf"
