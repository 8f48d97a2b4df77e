# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole transmitting and receiving stations, on a radio or on a recording. Not public."""
