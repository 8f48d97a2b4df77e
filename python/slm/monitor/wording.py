# SPDX-License-Identifier: GPL-3.0-or-later
"""A link monitor's figures in words, and the likely cause when no packet arrives."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from .. import slm_python as native
from ..link.ladder import MARGIN_DB, is_distorted
from ..link.plans import FECS, MODULATIONS
from ..radio.units import hertz

ARM_NAMES = {"plain": "Plain OFDM", "slm": "SLM"}
# Noise passes for a preamble about once in 10^8 samples.
_LEAST_BURSTS = 3
_DISTORTED = (
    "The EVM is worse than the noise explains. If the sender cancels peaks, it adds that error on "
    "purpose; turn that off to see what the radios and the channel add."
)


class evidence(NamedTuple):
    radio_fault: str | None
    #: What the receiver has logged.
    warning: str
    #: The receiver's recent counts and samples; None if the packets come from another block.
    counts: Counter[str] | None


def cause(found: Mapping[str, Any], seen: evidence) -> str:
    """For a stretch without an intact packet. `found` is as from link_monitor.recent()."""
    damaged = found["slm"] or found["plain"]
    if seen.radio_fault:
        return _sentence(seen.radio_fault)
    if damaged:
        return _why_damaged(found["mode"], damaged["snr_db"])
    if seen.counts is None:
        return "No packets arrive."
    if not seen.counts["samples"]:
        return (
            "No samples reach the receiver. Check that the flowgraph runs, and that its "
            "transmitter has packets to send."
        )
    if seen.counts["crc_failures"]:
        return "Packets arrive, but all are damaged. Connect the port for those to see why."
    if seen.counts["header_failures"] >= _LEAST_BURSTS:
        return (
            "Bursts arrive, but their headers cannot be read. Either the signal is too weak, or "
            "the two ends have different Waveforms."
        )
    if seen.warning:
        return _sentence(seen.warning)
    return (
        "Samples arrive, but they hold no burst. Check that the transmitter is on, and that both "
        "ends have the same frequency, sample rate and Waveform."
    )


def table(figures: Mapping[str, Any]) -> dict[str, str]:
    """One arm's figures, by the names of their rows."""
    lost, packets = figures["packets"] - figures["intact"], figures["packets"]
    rows = {
        "Lost": f"{lost} of {packets} ({figures['packet_error_rate']:.0%})",
        "Throughput": hertz(float(f"{figures['throughput']:.3g}"), "bit/s"),
    }
    for name, key, template in (
        ("SNR", "snr_db", "{:.1f} dB"),
        ("EVM", "evm_db", "{:.1f} dB"),
        ("Offset", "frequency_offset_hz", "{:+.0f} Hz"),
    ):
        if figures[key] is not None:
            rows[name] = template.format(figures[key]).replace("-0 Hz", "+0 Hz")
    return rows


def remarks(found: Mapping[str, Any]) -> list[str]:
    """What is said under the table, apart from the cause."""
    said = ["Mode: {}, FEC {}".format(*found["mode"])] if found["mode"] else []
    if repairs := sum(found[arm].get("repair_packets", 0) for arm in ARM_NAMES if found[arm]):
        said.append(f"Repair packets: {repairs}")
    said += [f"Repaired so far: {found['repaired']} lost pieces"] if found["repaired"] else []
    said += [f"Radio: {found['radio']}"] if found["radio"] else []
    levels = [(found[arm]["snr_db"], found[arm]["evm_db"]) for arm in ARM_NAMES if found[arm]]
    if not found["cause"] and any(None not in pair and is_distorted(*pair) for pair in levels):
        said.append(_DISTORTED)
    return said


def lines(found: Mapping[str, Any]) -> list[str]:
    arms = [
        f"{name}: " + ", ".join(f"{row} {text}" for row, text in table(found[arm]).items())
        for arm, name in ARM_NAMES.items()
        if found[arm]
    ]
    return [*arms, *remarks(found), *filter(None, [found["cause"]])]


def _why_damaged(mode: tuple[str, str] | None, snr_db: float | None) -> str:
    if mode is None or snr_db is None or mode[0] not in MODULATIONS or mode[1] not in FECS:
        return "Packets arrive, but all are damaged."
    needed_db = native.needed_snr_db(*mode)
    if snr_db < needed_db + MARGIN_DB:
        return (
            f"All packets are damaged, as this mode needs an SNR of {needed_db:.1f} dB or more. "
            "Make the signal stronger, or choose a more robust mode."
        )
    return (
        "All packets are damaged, although the SNR is enough. Look for distortion, echoes or "
        "dropped samples, and check that both ends have the same Waveform."
    )


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
