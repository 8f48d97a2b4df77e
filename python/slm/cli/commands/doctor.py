# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks this installation and prints a mend for each fault."""

import argparse

from ... import doctor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = doctor.__doc__


def run(arguments: argparse.Namespace) -> int:
    return doctor.run(arguments)
