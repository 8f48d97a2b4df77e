# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures each scheme through a real amplifier. Only `radios` knows of flowgraphs."""
