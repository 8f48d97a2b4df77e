# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several commands share, and the values that they stand for."""
