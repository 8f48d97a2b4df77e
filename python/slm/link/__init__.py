# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link: its waveform, and its two ends as arrays and as blocks."""
