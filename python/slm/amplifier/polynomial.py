# SPDX-License-Identifier: GPL-3.0-or-later
"""The memory polynomial, and its file: versioned JSON."""

import json
import warnings
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, outputs
from .. import slm_python as native
from ..checks import Complex, Floats
from ..powers import decibels, power
from .alignment import synchronized
from .measurements import measurement
from .models import model

FORMAT = "gr-slm amplifier"
VERSION = 1
KIND = outputs.file_kind("an amplifier model", lambda path: outputs.json_format(path) == FORMAT)
MAX_ORDER = 15
MAX_TAPS = 64
_MAX_BYTES = 2**20
# A peak this little above the data's is rounding, not a harder drive.
_SLACK = 1.01


class memory_polynomial(model):
    """y[n] is the sum of coefficients[m, k] u[n + ahead - m] |u[n + ahead - m]|^k.

    Here u is the input over `saturation`, the largest input in the data. A polynomial says
    nothing of what lies beyond, so a larger input is held at that amplitude, with a warning.
    The taps are samples at the rate of the captures. `delay` is how late the output capture was,
    which the model leaves out.
    """

    def __init__(
        self,
        coefficients: ArrayLike,
        *,
        ahead: int = 0,
        saturation: float = 1.0,
        peak_output: float = 1.0,
        gain: complex = 1.0,
        delay: int = 0,
    ) -> None:
        table = checks.numeric("coefficients", coefficients).astype(complex, order="C")
        if table.ndim != 2 or not np.isfinite(table).all():
            raise ValueError("coefficients must be finite, in the shape (taps, order)")
        taps = checks.integer("taps", table.shape[0], 1, MAX_TAPS)
        checks.integer("order", table.shape[1], 1, MAX_ORDER)
        self.coefficients = checks.frozen(table)
        self._ahead = checks.integer("ahead", ahead, 0, taps - 1)
        self._behind = taps - 1 - self._ahead
        self.saturation = checks.real("saturation", saturation, 1e-12, 1e12)
        self.peak_output = checks.real("peak_output", peak_output, 1e-13, 1e13)
        checks.real("the size of gain", abs(gain), 1e-25, 1e25)
        self.gain = complex(gain)
        self.delay = checks.integer("delay", delay, -(2**31))

    @property
    def ahead(self) -> int:
        return self._ahead

    def __call__(self, x: ArrayLike) -> Complex:
        samples = checks.complex_array("x", x)
        if self._overdriven(samples):
            excess = 20 * np.log10(np.nanmax(np.abs(samples)) / self.saturation)
            warnings.warn(
                f"the amplifier model is driven {excess:.1f} dB past its data, where it only "
                "limits; back off, or fit it to a harder drive",
                stacklevel=2,
            )
        return super().__call__(samples)

    def nmse_db(self, x: ArrayLike, y: ArrayLike) -> float:
        """The error's power over that of `y`, once `y` is lined up in time and in phase."""
        modelled, received, first = synchronized(self(x), y)[:3]
        end = np.size(x) - self._ahead - first
        inner = slice(max(self._behind - first, 0), max(end, 0))
        modelled, received = modelled[inner].astype(complex), received[inner]
        if len(received) == 0:
            raise ValueError("the captures are shorter than the model's memory")
        error = power(modelled * np.exp(1j * np.angle(np.vdot(modelled, received))) - received)
        return float(decibels(error.sum()) - decibels(power(received).sum()))

    def save(self, path: str | PathLike[str]) -> None:
        """`load` reads the file. It replaces another model, but no other kind of file."""
        fields = {
            "format": FORMAT,
            "version": VERSION,
            "ahead": self.ahead,
            "saturation": self.saturation,
            "peak_output": self.peak_output,
            "gain": [self.gain.real, self.gain.imag],
            "delay": self.delay,
            "coefficients_real": self.coefficients.real.tolist(),
            "coefficients_imag": self.coefficients.imag.tolist(),
        }
        if recorded := self.measurement.fields():
            fields["measurement"] = recorded
        lines = ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in fields.items())
        outputs.save(path, f"{{\n{lines}\n}}\n".encode(), KIND)

    def _overdriven(self, x: Complex) -> int:
        with np.errstate(all="ignore"):
            return int(np.count_nonzero(np.abs(x) > _SLACK * self.saturation))

    def _apply(self, x: Complex) -> Complex:
        order = self.coefficients.shape[1]
        series = np.linalg.solve(chebyshev_powers(order), self.coefficients.T).T
        return native.memory_polynomial(series, self._ahead, self.saturation, x)

    def __repr__(self) -> str:
        taps, order = self.coefficients.shape
        return f"<memory_polynomial: order {order}, {taps} taps>"


@cache
def chebyshev_powers(order: int) -> Floats:
    """Column k has the coefficients of the powers of a in Chebyshev's polynomial T_k(2 a - 1)."""
    powers = np.zeros((order, order))
    for k in range(order):
        chebyshev = np.polynomial.Chebyshev.basis(k, domain=(0, 1))
        powers[: k + 1, k] = chebyshev.convert(kind=np.polynomial.Polynomial).coef
    return checks.frozen(powers)


def load(path: str | PathLike[str]) -> memory_polynomial:
    """Reads a model that `save` or `gr-slm fit` wrote."""
    with Path(path).open("rb") as file:
        raw = file.read(_MAX_BYTES)
    try:
        return _from_fields(json.loads(raw))
    except KeyError as missing:
        raise ValueError(f"{path}: the amplifier file has no field {missing}") from None
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise ValueError(f"{path}: not JSON ({error}); gr-slm fit writes such files") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None


def _from_fields(fields: Any) -> memory_polynomial:
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'not an amplifier file: it lacks "format": "{FORMAT}"')
    if checks.integer("version", fields["version"], 1) > VERSION:
        raise ValueError(f"the file has version {fields['version']}; upgrade gr-slm to read it")
    real, imag = checks.numeric(
        "coefficients", [fields["coefficients_real"], fields["coefficients_imag"]]
    )
    plain = {key: fields[key] for key in ("ahead", "saturation", "peak_output", "delay")}
    loaded = memory_polynomial(real + 1j * imag, gain=complex(*fields["gain"]), **plain)
    loaded.measurement = measurement.from_fields(fields.get("measurement", {}))
    return loaded
