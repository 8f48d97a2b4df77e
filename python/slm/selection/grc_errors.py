# SPDX-License-Identifier: GPL-3.0-or-later
"""Words the errors of the blocks in GNU Radio Companion; grc/*.block.yml know it as `slm._grc`.

Of a failed assertion GRC shows only the source text, and one wrong field fails many. So a block has
one assertion, a chain of calls on `check()`, which is always true. It puts one sentence per fault
into GRC's list itself, and takes out the errors that only follow from that fault.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

_TYPES = {"int": "a whole number", "real": "a number", "real_vector": "a list of numbers"}
_LABELS = {
    "waveform": "SLM Waveform",
    "codebook": "SLM Codebook",
    "carrier_layout": "SLM Carrier Layout",
}


class _unmade_error(AttributeError):
    """An expression has used an `unmade`."""


class unmade:
    """The value of a variable block with a wrong field. Its users add no errors of their own."""

    def __init__(self, error: Exception) -> None:
        self.error = error

    def __getattr__(self, name: str) -> Any:
        raise _unmade_error("it uses an SLM block that has an error; mend that block first")

    def __repr__(self) -> str:
        return "(has an error)"


def attempt(make: Callable[[Any], Any], fields: dict[str, Any]) -> Any:
    """A variable block's value, `make(fields)`. If that raised, GRC would quote all its source."""
    try:
        return make(SimpleNamespace(**fields))
    except Exception as error:
        return unmade(error)


class check:
    """The checks of the block that GRC is validating."""

    def __init__(self) -> None:
        self._block = _calling_block()
        self._fields = self._block.params
        #: Per field that cannot be evaluated, why not.
        self._errors: dict[str, BaseException] = {}
        #: The fields that use a variable block which reports an error itself.
        self._waiting: set[str] = set()
        self._has_fault = False
        for key, field in self._fields.items():
            if isinstance(field.get_evaluated(), unmade):
                self._wait(key)
            elif field.dtype in ("raw", "bool", *_TYPES) and field.get_error_messages():
                self._reword(key)

    def allows_word(self, key: str, word: str) -> check:
        """The field takes `word` without quotes, unless a variable has that name."""
        if key in self._errors and self._fields[key].get_value().strip() == word:
            del self._errors[key]
            self._say(key, None)
            self._fields[key]._evaluated = self._block.namespace[key] = word
        return self

    def must_be(self, key: str, wanted: str, holds: Callable[[], Any]) -> check:
        field = self._fields[key]
        if key in self._errors:
            self._say(key, f"{field.name} must be {wanted}, but {_cause(self._errors[key])}.")
        elif key not in self._waiting and not field.get_error_messages() and not _is_true(holds):
            self._say(key, f"{field.name} must be {wanted}, not {_shown(field)}.")
        return self

    def names_block(self, key: str, kind: type, optional: bool = False, used: bool = True) -> check:
        """The field has the ID of the variable block that makes a `kind`, if it is `used`."""
        if not used:
            return self
        field, label = self._fields[key], _LABELS[kind.__name__]
        value, text = field.get_evaluated(), field.get_value().strip()
        if key not in self._errors:
            wanted = f"the ID of an {label} block" + optional * ", or None"
            return self.must_be(
                key, wanted, lambda: isinstance(value, kind) or (optional and value is None)
            )
        if text.isidentifier():
            others = [each for each in self._block.parent_flowgraph.blocks if each.label == label]
            if any(each.name == text and not each.enabled for each in others):
                mend = "enable the one that is disabled"
            elif usable := [each.name for each in others if each.enabled]:
                mend = f"set {field.name} to {' or '.join(usable)}"
            else:
                mend = "add one to the flowgraph, and give it that ID"
            self._say(key, f'No {label} block has the ID "{text}"; {mend}.')
        return self

    def requires(self, holds: Callable[[], Any], sentence: str) -> check:
        """For a rule between fields, which is tried once each of them is right."""
        if self._is_sound() and not _is_true(holds):
            self._complain(sentence)
        return self

    def builds(self, make: Callable[[], Any] | None = None) -> check:
        """Reports why the library refuses `make()`, or else this variable block's value."""
        if self._is_sound():
            made = (
                attempt(lambda _: make(), {}) if make else self._block.evaluate(self._block.value)
            )
            if isinstance(made, unmade):
                self._complain(self._in_labels(made.error))
        return self

    def fits_neighbours(self, mend: str = "") -> check:
        """Connected ports have one vector length; `mend` is for vectors on both sides."""
        if not self._block.enabled or self._block.get_bypassed():
            return self
        for port in (*self._block.active_sinks, *self._block.active_sources):
            # Only a length that is an expression is worked out anew after it was set below.
            if "_vlen" not in vars(getattr(port, "master_port", port)):
                continue
            for connection in port.connections(enabled=True):
                other = connection.source_port if port.is_sink else connection.sink_port
                if other.dtype != port.dtype or other.vlen == port.vlen:
                    continue
                if self._is_sound():
                    if _has_wrong_field(other.parent_block):
                        continue
                    self._complain(_misfit(port, other, mend))
                # Or each connection would repeat the fault, as a number of bytes.
                port.vlen = other.vlen
        return self

    def follows_transmitter(self, key: str) -> check:
        """The field equals that of an SLM OFDM Transmitter which is connected to the input."""
        field = self._fields[key]
        for port in self._block.active_sinks:
            for connection in port.connections(enabled=True):
                other = connection.source_port.parent_block
                if other.key == "slm_ofdm_tx" and self._is_sound() and not _has_wrong_field(other):
                    theirs = other.params[key].get_evaluated()
                    if theirs != field.get_evaluated():
                        self._complain(
                            f"{field.name} is {_shown(field)} here, but {theirs} in {other.name}; "
                            "give both the same."
                        )
        return self

    def _reword(self, key: str) -> None:
        field = self._fields[key]
        try:
            field.evaluate()
        except Exception as wrapped:
            error = wrapped.__context__ or wrapped
            if isinstance(error, _unmade_error):
                self._wait(key)
                return
            self._errors[key] = error
            mend = "; correct it, or add that variable" * isinstance(error, NameError)
            self._say(key, f"{field.name} is {_shown(field)}, but {_cause(error)}{mend}.")
        else:
            if any("invalid for type" in text for text in field.get_error_messages()):
                self._say(key, f"{field.name} must be {_TYPES[field.dtype]}, not {_shown(field)}.")

    def _wait(self, key: str) -> None:
        self._waiting.add(key)
        self._say(key, None)

    def _say(self, key: str, sentence: str | None) -> None:
        """Replaces the field's errors."""
        self._fields[key]._error_messages[:] = [sentence] if sentence else []

    def _complain(self, sentence: str) -> None:
        self._has_fault = True
        self._block.add_error_message(sentence)

    def _is_sound(self) -> bool:
        return not (self._has_fault or self._waiting or _has_wrong_field(self._block))

    def _in_labels(self, error: Exception) -> str:
        """The library's message, with the fields' labels for the names of its arguments."""
        if isinstance(error, OSError) and error.filename:
            return f'The file "{error.filename}" cannot be read ({error.strerror}); choose another.'
        text = str(error).replace("fft_len", "FFT Length")
        text = re.sub(r"with layout\.reserve\(.*?\)", "in the SLM Carrier Layout", text)
        for key, field in self._fields.items():
            # Elsewhere, a name such as "candidates" is an ordinary word.
            text = re.sub(rf"\b{key}\b" if "_" in key else rf"^{key}\b", field.name, text)
            for option, label in field.options.items():
                text = text.replace(f'{key}="{option}"', f"the {field.name} {label}")
        return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def _calling_block() -> Any:
    """GRC hands an assertion the block's fields, but not the block."""
    frame = inspect.currentframe()
    while frame is not None:
        if getattr(caller := frame.f_locals.get("self"), "is_block", False):
            return caller
        frame = frame.f_back
    raise RuntimeError("only an assertion of a GRC block can call this")


def _is_true(holds: Callable[[], Any]) -> bool:
    try:
        return bool(holds())
    except (TypeError, ValueError):
        return False


def _has_wrong_field(block: Any) -> bool:
    return any(field.get_error_messages() for field in block.params.values())


def _shown(field: Any) -> str:
    """What was typed, and its value if that is a variable's."""
    text, value = field.get_value().strip(), field.get_evaluated()
    is_variable = (
        text.isidentifier() and isinstance(value, int | float | str) and text != str(value)
    )
    return f"{text} (which is {value!r})" if is_variable else text or "empty"


def _cause(error: BaseException) -> str:
    if isinstance(error, NameError):
        return f'no variable has the ID "{error.name}"'
    if isinstance(error, SyntaxError):
        return "that is not a Python expression"
    return f"working it out fails ({str(error).rstrip('.')})"


def _misfit(port: Any, other: Any, mend: str) -> str:
    def items(end: Any) -> str:
        amount = "single samples" if end.vlen == 1 else f"vectors of {end.vlen}"
        return f"{'takes' if end.is_sink else 'gives'} {amount}"

    source, sink = (other, port) if port.is_sink else (port, other)
    if source.vlen == 1:
        mend = "put a Stream to Vector block between them"
    elif sink.vlen == 1:
        mend = "put a Vector to Stream block between them"
    return f"This block {items(port)}, but {other.parent_block.name} {items(other)}; {mend}."
