# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks this installation and prints a mend for each fault. It opens no radio and sends nothing
on the network. The exit status is 1 if there is a fault; a note is about an optional part."""

# This package imports only the standard library and itself, so that it runs when nothing else does.

import argparse
from collections.abc import Iterator

from . import bindings, companion, radios, system
from .findings import finding


def run(_: argparse.Namespace) -> int:
    faults = 0
    for found in _examine():
        print(f"{found.verdict:5}  {found.subject:19}  {found.text}", flush=True)
        if found.mend:
            print(f"{'':5}  {'  mend:':19}  {found.mend}")
        faults += found.verdict == "FAULT"
    print(f"\n{faults or 'No'} fault{'' if faults == 1 else 's'} found.")
    return int(faults > 0)


def _examine() -> Iterator[finding]:
    yield system.check_python()
    yield (gnuradio := system.check_gnuradio())
    if gnuradio.verdict == "FAULT":
        return
    yield from system.check_libraries()
    yield from bindings.check()
    yield from companion.check()
    yield from radios.check()
