# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-way IP link. Its protocol, from endpoint.py down, has no I/O and reads no clock."""
