# SPDX-License-Identifier: GPL-3.0-or-later
"""SLM Radio Sink and SLM Radio Source, and their parts. The commands use them too."""
