# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates the packet link through an amplifier. By default it finds how much output power each
scheme gives within limits on EVM and leakage; with --snr or --backoff it counts errors instead."""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ... import amplifier
from ...analysis.link import error_rates, output_power
from ...analysis.link.signals import scheme, traffic
from ...link.plans import FECS, MODULATIONS
from ...link.waveforms import MAX_CANDIDATES, MAX_PACKET, waveform
from ...selection.codebooks import codebook
from ..options.channel_options import add_channel_options, chosen_channel
from ..options.method_options import (
    ALL,
    CANCELLERS,
    PREDISTORTED,
    REFERENCES,
    checked_budget,
    references,
    spelt_out,
)
from ..options.values import add_candidates, add_fft_len, whole, within
from ..reports import link_reports, reporting

_USUAL_SCHEMES = ("class3", "conventional", "clip", "class3+clip")
_SCHEMES = (*_USUAL_SCHEMES, *CANCELLERS, *REFERENCES, *PREDISTORTED)
_AMPLIFIERS = {"rapp": amplifier.rapp, "saleh": amplifier.saleh, "limiter": amplifier.soft_limiter}
_MOST_POINTS = 100
_SWEEP_CLIP_DB = 6.0
# Tone reservation and constellation extension aim here, near their best for an amplifier.
_SWEEP_LEVEL_DB = 4.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--amplifier",
        metavar="MODEL",
        help="rapp, rapp:P, saleh, limiter, or a file from gr-slm fit (default: rapp:3)",
    )
    add(
        "--schemes",
        nargs="*",
        choices=(*_SCHEMES, ALL),
        metavar="SCHEME",
        help=f"to compare with no SLM: {ALL}, or some of {', '.join(_SCHEMES)} (default: the "
        "first four, and with --evm the next two)",
    )
    add(
        "--predistort",
        metavar="MODEL",
        help="what the schemes with predistort take the amplifier to be, in the same units "
        "(default: the amplifier itself); without --schemes, it adds two of them",
    )
    add_fft_len(parser)
    add_candidates(
        parser,
        type=whole(2, MAX_CANDIDATES),
        nargs="+",
        default=[8],
        help="one or more (default: 8)",
    )
    add(
        "--clip",
        type=within(0, 20),
        metavar="DB",
        help=f"its level over the mean power (default: the best; {_SWEEP_CLIP_DB:g} in a sweep)",
    )
    add("--modulation", choices=MODULATIONS, default="16qam", help="(default: 16qam)")
    add("--fec", choices=FECS, default="none", help="(default: none)")
    add("--size", type=whole(1, MAX_PACKET), default=1000, help="bytes a packet (default: 1000)")
    add("--packets", type=whole(2, 10**9), default=500, help="for each figure (default: 500)")

    add = parser.add_argument_group("output power").add_argument
    add(
        "--evm",
        type=_evm,
        metavar="DB",
        help="the limit (default: -30); in a sweep, the peak canceller's budget, or auto",
    )
    add("--leakage", type=within(-100, 0), metavar="DB", help="the limit (default: -30)")

    add = parser.add_argument_group(
        "sweeps", "a value, or FIRST:LAST:STEP for one of the two"
    ).add_argument
    add("--snr", type=_steps, metavar="DB", help="(default: no noise)")
    add("--backoff", type=_steps, metavar="DB", help="of the mean input (default: no amplifier)")
    add(
        "--fixed-noise",
        action="store_true",
        help="the SNR is that of a saturated output, so that backing off costs SNR",
    )
    add_channel_options(parser)
    reporting.add_run_arguments(parser)
    reporting.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    reporting.check_outputs(
        arguments, [arguments.amplifier or "rapp", arguments.predistort or "rapp"]
    )
    sweeping = bool(arguments.snr or arguments.backoff)
    _refuse_idle_options(arguments, sweeping)
    air = chosen_channel(arguments, sweeping)
    model = _amplifier(arguments.amplifier or "rapp")
    load = traffic(arguments.modulation, arguments.fec, arguments.size)
    schemes = list(_schemes(arguments, sweeping, model))
    effort = arguments.packets, arguments.workers
    if sweeping:
        swept = error_rates.conditions(
            load,
            model if arguments.backoff else None,
            arguments.backoff or [0.0],
            arguments.snr or [None],
            air,
            arguments.fixed_noise,
            arguments.seed,
        )
        result = link_reports.sweep(swept, schemes, error_rates.sweep(schemes, swept, *effort))
    else:
        evm_db, leakage_db = (
            -30.0 if db is None else db for db in (arguments.evm, arguments.leakage)
        )
        limits = output_power.conditions(load, model, evm_db, leakage_db, arguments.seed)
        result = link_reports.power(limits, output_power.compare(schemes, limits, *effort))
    if worst := max(record["past_data"] or 0 for record in result.fields["results"]):
        warnings.warn(
            f"up to {100 * worst:.2g}% of the samples drive the amplifier model past its data, "
            "where it only limits",
            stacklevel=1,
        )
    return reporting.deliver(arguments, result)


def _evm(text: str) -> float | str:
    return "auto" if text.lower() == "auto" else within(-80, 0)(text)


def _steps(text: str) -> list[float]:
    numbers = [within(-100, 100)(part) for part in text.split(":")]
    if len(numbers) == 1:
        return numbers
    if len(numbers) > 3:
        raise argparse.ArgumentTypeError("must be a value, or FIRST:LAST:STEP")
    first, last, step = [*numbers, 1.0][:3]
    if step <= 0 or not 0 <= (last - first) / step < _MOST_POINTS:
        raise argparse.ArgumentTypeError(f"must rise, in at most {_MOST_POINTS} steps")
    return np.arange(first, last + step / 1000, step).round(6).tolist()


def _refuse_idle_options(arguments: argparse.Namespace, sweeping: bool) -> None:
    """An option without effect would let the results be misread."""
    if sweeping and arguments.leakage is not None:
        raise ValueError("--leakage is a limit for output power; drop --snr and --backoff")
    kinds = _kinds(arguments, sweeping)
    predistorts = not PREDISTORTED.keys().isdisjoint(kinds)
    if sweeping and predistorts and not arguments.backoff:
        raise ValueError("a predistorter needs an amplifier to straighten; give --backoff")
    if arguments.predistort and not predistorts:
        raise ValueError("--predistort needs a scheme that uses it, such as slm+cancel+predistort")
    if sweeping and arguments.evm is not None and not any("cancel" in kind for kind in kinds):
        raise ValueError(
            "in a sweep, --evm is the peak canceller's budget; add the scheme cancel or "
            "slm+cancel, or drop --snr and --backoff"
        )
    if not sweeping and arguments.evm == "auto":
        raise ValueError("--evm auto is for a sweep; give a limit in dB, or --snr or --backoff")
    if sweeping and arguments.amplifier and not arguments.backoff:
        raise ValueError("--amplifier needs a drive level in a sweep; give --backoff")
    if arguments.fixed_noise and not (arguments.snr and arguments.backoff):
        raise ValueError("--fixed-noise needs both --snr and --backoff")
    if len(arguments.snr or ()) > 1 and len(arguments.backoff or ()) > 1:
        raise ValueError("sweep either --snr or --backoff, and give the other one value")


def _amplifier(name: str, flag: str = "--amplifier") -> amplifier.model:
    if name in _AMPLIFIERS:
        return _AMPLIFIERS[name]()
    if Path(name).exists():
        return amplifier.load(name)
    kind, _, smoothness = name.partition(":")
    if kind == "rapp" and smoothness.replace(".", "", 1).isdecimal():
        return amplifier.rapp(float(smoothness))
    raise ValueError(f"{flag} {name} is no file, nor one of rapp, rapp:P, saleh, limiter")


def _kinds(arguments: argparse.Namespace, sweeping: bool) -> list[str]:
    if arguments.schemes is None:
        cancels = arguments.evm is not None
        predistorted = ["predistort", "slm+cancel+predistort" if cancels else "slm+predistort"]
        return [*_USUAL_SCHEMES, *CANCELLERS * cancels, *predistorted * bool(arguments.predistort)]
    unread = [kind for kind, way in REFERENCES.items() if sweeping and not way.READABLE]
    if refused := [kind for kind in arguments.schemes if kind in unread]:
        raise ValueError(
            f"the scheme {refused[0]} needs a receiver of its own, so its errors cannot be "
            "counted; leave it out, or drop --snr and --backoff"
        )
    idle = [*unread, *(PREDISTORTED if sweeping and not arguments.backoff else ())]
    return spelt_out(arguments.schemes, [kind for kind in _SCHEMES if kind not in idle])


def _schemes(
    arguments: argparse.Namespace, sweeping: bool, model: amplifier.model
) -> Iterator[scheme]:
    undo = None
    for kind in ("plain", *_kinds(arguments, sweeping)):
        if kind not in PREDISTORTED:
            yield from _schemes_of(kind, arguments, sweeping)
            continue
        believed = (
            _amplifier(arguments.predistort, "--predistort") if arguments.predistort else model
        )
        # The simulation runs a model's taps at 4x, whatever rate they were measured at.
        undo = undo or amplifier.predistorter(believed)
        for one in _schemes_of(PREDISTORTED[kind], arguments, sweeping):
            yield replace(one, name=f"{one.name}, predistort", undo=undo)


def _schemes_of(kind: str, arguments: argparse.Namespace, sweeping: bool) -> Iterator[scheme]:
    """Outside a sweep, the settings are left open to be tuned."""
    fft_len, clip_db, budget_db = arguments.fft_len, arguments.clip, None
    if sweeping:
        clip_db = _SWEEP_CLIP_DB if clip_db is None else clip_db
        budget_db = "auto" if arguments.evm in (None, "auto") else checked_budget(arguments.evm)
    cancelling = partial(scheme, cancels=True, budget_db=budget_db)
    plain = waveform(fft_len, 1)
    counts = list(dict.fromkeys(arguments.candidates))
    if kind == "plain":
        yield scheme("no SLM", plain)
    elif kind == "clip":
        yield scheme("clip and filter", plain, True, clip_db)
    elif kind == "cancel":
        yield cancelling("cancel", plain)
    elif kind in REFERENCES:
        for name, way in references(kind, plain.layout, arguments.modulation, counts):
            wave = waveform(candidates=1, layout=way.data_layout)
            level_db = _SWEEP_LEVEL_DB if sweeping else None
            yield scheme(name, wave, way=replace(way, setting=level_db))
    elif kind == "conventional":
        for count in counts:
            book = codebook(fft_len, count, kind, seed=arguments.seed)
            yield scheme(f"conventional, U = {count}", waveform(book=book))
    else:
        for count in counts:
            name, wave = f"Class III, U = {count}", waveform(fft_len, count)
            if kind == "class3":
                yield scheme(name, wave)
            elif kind == "class3+clip":
                yield scheme(f"{name}, clip", wave, True, clip_db)
            else:
                yield cancelling(f"{name}, cancel", wave)
