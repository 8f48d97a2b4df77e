# SPDX-License-Identifier: GPL-3.0-or-later
"""A listener's figures in words."""

from collections.abc import Mapping
from typing import Any

from .erasure import MOST_PERCENT
from .listener import listener
from .tally import ARMS

_ARM_NAMES = {"plain": "plain", "slm": "SLM"}
_MOST_HOLES_NAMED = 8
_REPLAY_CAUSE = "a radio's driver does that when it falls behind, so lower the rate"
_SOME_REPAIR = (
    "no repair packets came; to fill such holes, give the sender --repair {0}, or in GRC set the "
    "Packet Source's Repair to {0}"
)
_USUAL_PERCENTS = (50, 100, 200, 500)
# With this many packets arriving for each piece, a file of only 20 pieces still completes at least
# nine times in ten.
_PACKETS_PER_PIECE = 1.3
_CUT_SHORT = (
    "no packet was lost between the first and the last that came, so only a part of the "
    "transmission was heard; start the receiver first, and let both ends run until it has the file"
)
_MORE_REPAIR = (
    "too few repair packets came; give the sender a higher --repair or --repeat, or in GRC a "
    "higher Repair or Count"
)
_UNCLIPPED_ARM = (
    "by default plain OFDM is backed off until it never clips, which flatters SLM; for a fair "
    "rival, give the sender --plain-backoff-db 6.5, or in GRC a Plain Back-off of 6.5"
)
_CLIPPED_ARM = (
    "plain OFDM was allowed to clip; its SNR leaves out most of that distortion, so compare the "
    "losses and the EVM too"
)


def recent_lines(heard: listener) -> list[str]:
    """What has happened since the last call."""
    lines = [_arm_line(arm, figures) for arm, figures in heard.recent().items()]
    lines = lines or [_silence_line(heard)]
    if heard.file and (share := heard.file.share) is not None:
        state = "complete" if heard.file.complete else f"{int(100 * share)}%"
        lines.append(", ".join([f"file {state}", *_repair_lines(heard.file.repair_report())]))
    elif heard.stream:
        lines += _stream_lines(heard.stream.report())
    return lines


def final_lines(report: Mapping[str, Any]) -> list[str]:
    lines = [_arm_line(arm, report[arm]) for arm in ARMS if report[arm]]
    lines += _edge_lines([report[arm] for arm in ARMS if report[arm]])
    if report["snr_gain_db"] is not None:
        lines.append(f"SLM against plain OFDM: {report['snr_gain_db']:+.2f} dB of SNR")
        lines.append(_CLIPPED_ARM if report.get("plain_clips") else _UNCLIPPED_ARM)
    if count := report.get("replayed"):
        lines.append(f"{count} packets came twice and count once; {_REPLAY_CAUSE}")
    if count := report["foreign_packets"]:
        lines.append(f"{count} packets held neither a file nor the test pattern")
    if count := report["newer_packets"]:
        lines.append(f"{count} packets came from a newer gr-slm; upgrade this one")
    if "stream" in report:
        lines += _stream_lines(report["stream"])
        if report["stream"]["gaps"]:
            option = "a higher --repair" if "repaired_pieces" in report["stream"] else "--repair 50"
            lines.append(f"to fill such gaps, give the sender {option}")
        if report["stream"]["bytes"] and not report["stream"]["ended"]:
            lines.append("incomplete: the end of the stream never came")
    if file := report["file"]:
        lines += file_lines(file)
        if file["missing"] and file["path"] and not report.get("write_failure"):
            lines.append(_advice_for_holes(report))
    return lines


def file_lines(file: Mapping[str, Any]) -> list[str]:
    lines = _repair_lines(file)
    if file["complete"]:
        return [*lines, f"received {file['path']}: {file['size']} bytes, SHA-256 {file['sha256']}"]
    if file["size"] is None:
        return ["no file was heard"]
    if file["path"] is None:
        return ["a file was heard, but nothing could be written"]
    if holes := file["missing"]:
        named = ", ".join(f"{start}-{end - 1}" for start, end in holes[:_MOST_HOLES_NAMED])
        if (unnamed := len(holes) - _MOST_HOLES_NAMED) > 0:
            named += f" and {unnamed} more ranges (--json lists all)"
        lacking = sum(end - start for start, end in holes)
        lines.append(f"incomplete: {lacking} of {file['size']} bytes are missing: {named}")
    if file["hash_failures"]:
        lines.append("the hash was wrong, so the pieces that may be at fault count as missing")
    if count := file["packets_of_other_files"]:
        lines.append(f"{count} packets of another file, or another packet size, were ignored")
    return [*lines, f"what arrived is in {file['path']}" + "; holes are zeros" * bool(holes)]


def _advice_for_holes(report: Mapping[str, Any]) -> str:
    if "repaired_pieces" in report["file"]:
        return _MORE_REPAIR
    arms = [report[arm] for arm in ARMS if report[arm]]
    sent, intact = (sum(figures[count] for figures in arms) for count in ("packets", "intact"))
    if sent == intact and not report["file"]["hash_failures"]:
        return _CUT_SHORT
    enough = (p for p in _USUAL_PERCENTS if (1 + p / 100) * intact >= _PACKETS_PER_PIECE * sent)
    return _SOME_REPAIR.format(next(enough, MOST_PERCENT))


def _repair_lines(received: Mapping[str, Any]) -> list[str]:
    """Of a file or a stream."""
    if not (pieces := received.get("repaired_pieces")):
        return []
    return [f"repaired {pieces} lost pieces ({received['repaired_bytes']} bytes)"]


def _silence_line(heard: listener) -> str:
    if heard.has_all or not heard.is_dead:
        return "no packets"
    return f"no packets for {heard.silence:.0f} s: the link is dead, or the sender has stopped"


def _edge_lines(arms: list[Mapping[str, Any]]) -> list[str]:
    """A pattern's losses outside the stretch that was heard may not be the link's."""
    before, after, total, intact = (
        sum(figures.get(count, 0) for figures in arms)
        for count in ("before_first", "after_last", "packets", "intact")
    )
    if not before and not after:
        return []
    edges = {"before the first": before, "after the last": after}
    named = " and ".join(f"{count} {edge}" for edge, count in edges.items() if count)
    between = total - before - after
    return [
        f"the losses include {named} packet that was heard; "
        f"from the first to the last, {between - intact} of {between} were lost"
    ]


def _stream_lines(stream: Mapping[str, Any]) -> list[str]:
    line = f"stream: {stream['bytes']} bytes, {stream['gaps']} gaps"
    if stream["gaps"]:
        line += f" of {stream['missing_bytes']} bytes in all"
    if stream["unread_bytes"]:
        line += f"; {stream['unread_bytes']} more were dropped, as the output was read too slowly"
    lines = [line, *_repair_lines(stream)]
    if count := stream["bytes_before_first"]:
        lines.append(f"the stream was joined late: its first {count} bytes are missing")
    if count := stream["packets_of_other_streams"]:
        lines.append(
            f"{count} packets of another stream were left out; if the sender has started again, "
            "start the receiver again too"
        )
    return lines


def _arm_line(arm: str, figures: Mapping[str, Any]) -> str:
    parts = []
    if figures["packets"]:
        lost = figures["packets"] - figures["intact"]
        parts.append(f"lost {lost}/{figures['packets']} ({figures['packet_error_rate']:.1%})")
    else:
        parts.append(f"{figures['damaged']} damaged packets")
    for key, template in (
        ("bit_error_rate", "BER {:.2g}"),
        ("snr_db", "SNR {:.1f} dB"),
        ("evm_db", "EVM {:.1f} dB"),
    ):
        if figures[key] is not None:
            parts.append(template.format(figures[key]))
    if (offset := figures["frequency_offset_hz"]) is not None:
        parts.append(f"offset {offset if abs(offset) > 0.5 else 0:+.0f} Hz")
    return f"{_ARM_NAMES[arm]}: {', '.join(parts)}"
