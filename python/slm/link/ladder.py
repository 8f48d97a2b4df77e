# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes worth using, from the most robust to the fastest, and which one to advise."""

import math

from .. import slm_python as native

#: Each carries more than the one before it, and no other mode does so at a lower SNR.
LADDER = (
    ("bpsk", "ldpc12"),
    ("qpsk", "ldpc12"),
    ("qpsk", "ldpc34"),
    ("16qam", "ldpc12"),
    ("16qam", "ldpc34"),
    ("64qam", "ldpc23"),
    ("64qam", "ldpc34"),
    ("64qam", "ldpc56"),
    ("256qam", "ldpc34"),
    ("256qam", "ldpc56"),
)
#: For echoes, and for the power that a faster mode gives up to its peaks.
MARGIN_DB = 3
#: Above the first share of lost packets no faster mode is advised, and above the second a more
#: robust one is.
SOME_LOSS, HEAVY_LOSS = 0.02, 0.1
# The SNR counts the noise of 64 bins and the EVM that of the 52 carriers: 10 log10(64/52).
_EMPTY_BINS_DB = 0.9
# In noise alone, the two agree to within this.
_EVM_SCATTER_DB = 1.5
_BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
_CODE_RATES = {
    "none": 1,
    "conv": 1 / 2,
    "ldpc12": 1 / 2,
    "ldpc23": 2 / 3,
    "ldpc34": 3 / 4,
    "ldpc56": 5 / 6,
}


def fastest_mode(snr_db: float) -> tuple[str, str] | None:
    carried = [mode for mode in LADDER if native.needed_snr_db(*mode) + MARGIN_DB <= snr_db]
    return carried[-1] if carried else None


def is_distorted(snr_db: float, evm_db: float) -> bool:
    """Whether the EVM is worse than the noise explains."""
    return -evm_db - _EMPTY_BINS_DB < snr_db - _EVM_SCATTER_DB


def mode_advice(sent: tuple[str, str], snr_db: float, evm_db: float, loss: float) -> list[str]:
    """In words, from what a receiver measured on packets of the mode `sent`.

    The SNR comes from the preamble, which distortion hardly touches. The EVM holds the noise, the
    distortion, and the error that the sender spent on its peaks; no receiver can tell the last two
    apart.
    """
    quality_db = min(snr_db, -evm_db - _EMPTY_BINS_DB)
    mode = fastest_mode(quality_db)
    if loss > SOME_LOSS:
        return [_after_loss(sent, snr_db, quality_db, loss)]
    by_noise = fastest_mode(snr_db)
    if by_noise is None:
        return [f"this SNR is low for any mode; the most robust is {_most_robust()}"]
    if _speed(mode) < _speed(sent) <= _speed(by_noise):
        # A few faded carriers can spoil the EVM, and yet cost a code little.
        lines = [f"the packets arrive, but the EVM allows no faster mode than {_options(sent)}"]
    else:
        lines = [
            f"the fastest mode for this SNR and EVM, with {MARGIN_DB} dB to spare: "
            + (_options(mode) if mode else _most_robust())
        ]
    if is_distorted(snr_db, evm_db) and _speed(by_noise) > max(_speed(mode), _speed(sent)):
        lines.append(
            "the EVM is worse than the noise explains; if the sender has --evm, measure again "
            "without it, as a faster mode may then pass"
        )
    return lines


def _after_loss(sent: tuple[str, str], snr_db: float, quality_db: float, loss: float) -> str:
    needed_db = native.needed_snr_db(*sent)
    most_db = min(quality_db - MARGIN_DB, needed_db - MARGIN_DB * (loss > HEAVY_LOSS))
    if snr_db < needed_db + MARGIN_DB:
        lost = f"{loss:.0%} of the packets were lost"
    else:
        lost = (
            f"{loss:.0%} of the packets were lost although the SNR is enough, so look for "
            "distortion, echoes, interference or dropped samples"
        )
        # A damaged packet's EVM is taken against wrong decisions, and reads too low.
        most_db = min(most_db, native.needed_snr_db(*LADDER[1]) if loss > 0.5 else math.inf)
    safer = [
        mode
        for mode in LADDER
        if native.needed_snr_db(*mode) <= most_db and _speed(mode) <= _speed(sent)
    ]
    if safer and safer[-1] != sent:
        return f"{lost}; a more robust mode is {_options(safer[-1])}"
    return lost if safer else f"{lost}; the most robust mode is {_most_robust()}"


def _speed(mode: tuple[str, str] | None) -> float:
    """In bits a carrier."""
    return _BITS[mode[0]] * _CODE_RATES[mode[1]] if mode else 0


def _options(mode: tuple[str, str]) -> str:
    return "--modulation {} --fec {}".format(*mode)


def _most_robust() -> str:
    return f"{_options(LADDER[0])} --evm auto"
