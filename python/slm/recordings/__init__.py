# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of I/Q samples, in the formats that radios and people save them in."""

from .formats import RAW_FORMATS, format_name, format_of_path, raw_format
from .opening import open_recording
from .stream import recording

__all__ = [
    "RAW_FORMATS",
    "format_name",
    "format_of_path",
    "open_recording",
    "raw_format",
    "recording",
]
