# SPDX-License-Identifier: GPL-3.0-or-later
"""Lowers the peaks of any signal, for a receiver that knows nothing of it."""
