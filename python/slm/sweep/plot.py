# SPDX-License-Identifier: GPL-3.0-or-later
"""The plot of `gr-slm sweep`: distortion against output power, and the gains."""

from typing import Any

import numpy as np

from ..analysis import plots
from .curves import limits
from .verdicts import findings, result

_OUTPUT = "Mean output power (dB from the amplifier's most)"


def draw(found: findings, wanted: limits, title: str, figure: Any) -> None:
    figure.set_size_inches(12, 7.4)
    figure.suptitle(title)
    panels = figure.subplot_mosaic(
        [3 * ["evm_db"] + 3 * ["leakage_db"], 2 * ["gain"] + 2 * ["papr_db"] + 2 * ["packet_loss"]],
        height_ratios=[3, 2],
    )
    gains = panels.pop("gain")
    for one in found.results:
        style = {"color": _colour(one), "linestyle": "-" if one.predistorted else "--"}
        for key, axes in panels.items():
            axes.plot(
                [at.output_db for at in one.curve],
                [getattr(at, key) for at in one.curve],
                marker=".",
                label=one.name,
                **style,
            )
            if one.best:
                axes.plot(
                    one.best.output_db,
                    getattr(one.best, key),
                    "o",
                    color=_colour(one),
                    markeredgecolor="k",
                    zorder=3,
                )
    _draw_bounds(panels["evm_db"], panels["leakage_db"], found, wanted)
    panels["leakage_db"].legend(fontsize="small", loc="upper left")
    panels["packet_loss"].set_ylim(-0.05, 1.05)
    plots.label(
        panels["evm_db"], "EVM (a circle marks the most output within both limits)", _OUTPUT, "dB"
    )
    plots.label(panels["leakage_db"], "Leakage into the worse neighbouring channel", _OUTPUT, "dB")
    plots.label(panels["papr_db"], "PAPR of the amplifier's output", "Mean output power (dB)", "dB")
    plots.label(panels["packet_loss"], "Share of the packets lost", "Mean output power (dB)", "")
    _draw_gains(gains, found.results)


def _colour(one: result) -> str:
    return plots.colour(one.selects + one.cancels)


def _draw_bounds(evm: Any, leakage: Any, found: findings, wanted: limits) -> None:
    """The limits, and the floors under which the receiver cannot see well."""
    least_db, most_db = evm.get_xlim()
    outputs_db = np.linspace(least_db, most_db, 30)
    levels_db, receiver = found.stairs.most_db + outputs_db, found.receiver
    evm_floors_db = [max(receiver.evm_floors_db(db).values()) for db in levels_db]
    leakage_floors_db = [receiver.leakage_floor_db(db) for db in levels_db]
    for axes, limit_db, floors_db in zip(
        (evm, leakage), wanted, (evm_floors_db, leakage_floors_db), strict=True
    ):
        axes.axhline(limit_db, color="k", linewidth=1, label="the limit")
        bottom, top = axes.get_ylim()
        bottom = max(bottom, limit_db - 25)
        axes.fill_between(
            outputs_db, bottom, floors_db, color="0.88", label="under the receiver's own floor"
        )
        axes.set(xlim=(least_db, most_db), ylim=(bottom, top))


def _draw_gains(axes: Any, results: list[result]) -> None:
    for place, one in enumerate(results):
        gain = one.gain_db
        if gain:
            shade = 1 if one.predistorted else 0.5
            axes.barh(
                place, gain.value, xerr=gain.high - gain.value, color=_colour(one), alpha=shade
            )
        axes.text(
            max(gain.high, 0) if gain else 0,
            place,
            f" {f'{gain.value:.1f}' if gain else one.absence}",
            va="center",
        )
    axes.set_yticks(
        range(len(results)),
        [one.name.replace(", pred", ",\npred") for one in results],
        fontsize="small",
    )
    axes.set(ylim=(len(results) - 0.5, -0.5), xlim=(None, 1.25 * max(axes.get_xlim()[1], 1)))
    plots.label(axes, "Gain within the limits", "Output power over no SLM (dB)", "")
