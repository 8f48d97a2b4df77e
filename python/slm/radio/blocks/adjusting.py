# SPDX-License-Identifier: GPL-3.0-or-later
"""Changes to an open radio beyond its frequency and gain."""

import contextlib
from dataclasses import replace
from typing import Any

from .. import devices, kinds, soapy_devices, usrp


def turn_down(radio: devices.radio) -> None:
    """To its least gain, until the next `set_gain`; `radio.gain` stays what it was."""
    with contextlib.suppress(RuntimeError):
        radio._set_gain(radio._gain_range()[0])


def set_up_again(radio: devices.radio, **changes: Any) -> devices.radio:
    """The same driver block, set up as if it had been opened with these changes to its request.

    If that fails, the radio may be half set up; call this again with no changes.
    """
    wanted = replace(radio._wanted, frequency=radio.frequency, gain=radio.gain, **changes)
    if radio.name != kinds.HACKRF.name:
        devices.refuse_amplifier(wanted)
    try:
        if isinstance(radio, soapy_devices._soapy_radio):
            return type(radio)(radio.block, wanted, radio._kind)
        if isinstance(radio, usrp._usrp):
            return type(radio)(radio.block, wanted)
    except RuntimeError as error:
        raise radio._refusal("its new settings", error) from None
    if changes:
        raise ValueError(f"a {radio.name} cannot change its rate while it is open; start again")
    return radio
