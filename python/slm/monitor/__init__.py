# SPDX-License-Identifier: GPL-3.0-or-later
"""SLM Link Monitor: how a running link does, and why not."""
