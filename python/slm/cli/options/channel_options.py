# SPDX-License-Identifier: GPL-3.0-or-later
"""The options by which link describes a radio channel, and how it reports that channel."""

import argparse
from typing import Any

from ...analysis.link import channels
from ...analysis.link.channels import channel, tone
from .values import quantity, within

_IN_HERTZ = ("profile", "doppler", "tone")


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "channel", "in a sweep (default: white noise only)"
    ).add_argument
    add(
        "--multipath",
        type=within(0, 50),
        nargs="?",
        const=1.0,
        metavar="SPREAD",
        help="Rayleigh fading with this RMS delay in samples (1 if left out)",
    )
    add(
        "--profile",
        type=str.lower,
        choices=channels.PROFILES,
        help="Rayleigh fading on the paths of this 3GPP profile",
    )
    add(
        "--doppler",
        type=within(0, 1e6),
        metavar="HZ",
        help="the paths fade within a packet, with this largest shift; alone, there is one path",
    )
    add(
        "--phase-noise",
        type=within(0, 1),
        metavar="RAD2",
        help="the variance of the phase's step at each sample, as in 1e-4",
    )
    add(
        "--tone",
        type=_tone,
        action="append",
        metavar="HZ[:DB]",
        help="an interferer, so far from the centre and so strong beside the signal (0 dB if left "
        "out), as in --tone=-300k:-6; may be repeated",
    )
    add(
        "--rate",
        type=within(1e3, 1e9),
        help="samples a second, for --profile, --doppler and --tone (default: 2M)",
    )


def chosen_channel(arguments: argparse.Namespace, sweeping: bool) -> channel:
    names = ("multipath", "phase_noise", *_IN_HERTZ)
    given = [name for name in names if getattr(arguments, name) is not None]
    if given and not sweeping:
        raise ValueError(f"--{given[0].replace('_', '-')} needs a sweep; give --snr")
    if {"multipath", "profile"} <= set(given):
        raise ValueError("--multipath and --profile both set the paths; give only one")
    if arguments.rate is not None and not set(_IN_HERTZ) & set(given):
        raise ValueError(
            "--rate matters only to --profile, --doppler and --tone; add one, or drop it"
        )
    rate, doppler = arguments.rate or channels.USUAL_RATE, arguments.doppler or 0.0
    if doppler > (most := channels.MOST_DOPPLER * rate):
        raise ValueError(f"--doppler may be at most {most:g} Hz here; lower it, or raise --rate")
    tones = tuple(arguments.tone or ())
    if any(abs(one.frequency) > rate / 2 for one in tones):
        raise ValueError(
            f"--tone counts from the centre, so it must be within {rate / 2:,.0f} Hz of 0; "
            "move it, or raise --rate"
        )
    # With no shift at all, --doppler still asks for its one fading path.
    flat = "doppler" in given and not {"multipath", "profile"} & set(given)
    spread = 0.0 if flat else arguments.multipath
    return channel(arguments.profile, spread, doppler, arguments.phase_noise or 0.0, tones, rate)


def channel_fields(air: channel) -> dict[str, Any]:
    """The key "channel" is there only if `delay_spread` does not say it all."""
    fields: dict[str, Any] = {"delay_spread": air.delay_spread}
    if air != channel(delay_spread=air.delay_spread):
        fields["channel"] = {
            "rate": air.rate,
            "profile": air.profile,
            "doppler_hz": air.doppler,
            "phase_noise": air.phase_noise,
            "tones": [{"frequency_hz": hertz, "level_db": level} for hertz, level in air.tones],
        }
    return fields


def channel_text(air: channel) -> str:
    parts = ["AWGN"]
    if air.profile:
        parts = [f"Rayleigh fading on {air.profile.upper()}"]
    elif air.delay_spread is not None:
        parts = [f"Rayleigh fading with an RMS delay of {air.delay_spread:g} samples"]
    if air.doppler:
        parts.append(f"{air.doppler:g} Hz of Doppler")
    if air.phase_noise:
        parts.append(f"phase noise of {air.phase_noise:g} rad^2 a sample")
    parts += [f"a tone of {level:g} dB at {hertz / 1e3:g} kHz" for hertz, level in air.tones]
    if air.profile or air.doppler or air.tones:
        parts.append(f"{air.rate / 1e6:g} MS/s")
    return ", ".join(parts)


def _tone(text: str) -> tone:
    frequency, colon, level = text.partition(":")
    try:
        return tone(quantity(frequency), within(-100, 60)(level) if colon else 0.0)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(
            f"give Hz and a level from -100 to 60 dB, as in 300k:-6, not {text!r}"
        ) from None
