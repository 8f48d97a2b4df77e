# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements behind the gr-slm command. Not a public interface."""
