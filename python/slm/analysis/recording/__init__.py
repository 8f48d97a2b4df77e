# SPDX-License-Identifier: GPL-3.0-or-later
"""The peaks, bursts and spectrum of a recording of any length."""
