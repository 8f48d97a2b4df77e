# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through an amplifier and a channel: output power, quality and error rates."""
