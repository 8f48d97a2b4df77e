# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out from a receiver's own samples why it loses packets, and says what mends that."""
