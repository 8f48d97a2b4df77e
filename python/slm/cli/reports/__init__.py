# SPDX-License-Identifier: GPL-3.0-or-later
"""How the commands set out their results."""
