# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR of bare symbols: with selection, with other methods, and as the paper has it."""
