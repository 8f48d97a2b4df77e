# SPDX-License-Identifier: GPL-3.0-or-later
"""The state of the IP link, in words."""

from collections import Counter

from .endpoint import endpoint
from .frames import LARGEST_PACKET

OPEN_TO_ALL = (
    "the link is not encrypted: anyone in range can read it and send on it, so use WireGuard or "
    "ssh over it"
)
UP = "the link is up"
DOWN = "the link is down: the peer has stopped answering, and is being called again"
OVERSIZED = (
    f"packets of more than {LARGEST_PACKET} bytes are dropped; set the interface's MTU to 1500"
)
SAME_ADDRESS = (
    "the peer sends from this end's own address, so nothing can be answered; give the ends two "
    "addresses, such as 10.77.0.1/24 and 10.77.0.2/24"
)
# By what was overheard, the most telling first.
_CAUSES = {
    "strangers": "the peer is still in an earlier connection; if this lasts, lower the rate, as a "
    "computer is too busy, or take a link ID that no other link has",
    "calls": "the peer is heard, but does not hear this end; check this end's transmitter",
    "malformed": "only malformed frames are heard; run the same release of gr-slm at both ends",
    "foreign": "only other links are heard; give both ends the same link ID",
    "echoes": "only this end's own bursts are heard; receive on the peer's frequency",
}
_NOTHING = "nothing is heard; start the peer, with the two frequencies swapped and the same rate"
_FAULTS = {
    "resent": "sent again",
    "dropped": "dropped from the queue",
    "abandoned": "given up",
    "oversized": "too large",
    "refused": "refused by the interface",
}
_IGNORED = {"echoes": "echoes", "foreign": "of other links", "malformed": "malformed"}


def state(end: endpoint, recent: Counter[str], seconds: float, now: float) -> str:
    """`recent` has the counts of the last `seconds`."""
    if end.connection is None:
        overheard = end.overheard(now)
        return "down: " + next((_CAUSES[kind] for kind in _CAUSES if kind in overheard), _NOTHING)
    choice = end.connection.choice
    parts = [f"up: {choice.best}"]
    if choice.peak_snr_db is not None:
        parts.append(f"SNR {choice.peak_snr_db - choice.best.backoff_db:.1f} dB at the peer")
    if recent["reported_bursts"]:
        parts.append(f"{recent['lost_bursts'] / recent['reported_bursts']:.0%} of the bursts lost")
    for count, words in (("sent_bytes", "out"), ("delivered_bytes", "in")):
        parts.append(f"{8e-3 * recent[count] / seconds:.0f} kbit/s {words}")
    return ", ".join(parts)


def totals(counts: Counter[str]) -> str:
    def listed(words: dict[str, str]) -> list[str]:
        return [f"{counts[count]} {words[count]}" for count in words if counts[count]]

    packets = [f"{counts['sent']} sent", f"{counts['delivered']} received", *listed(_FAULTS)]
    ignored = ", ".join(listed(_IGNORED))
    return f"packets: {', '.join(packets)}" + (f"; bursts ignored: {ignored}" if ignored else "")
