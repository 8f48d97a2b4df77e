# SPDX-License-Identifier: GPL-3.0-or-later
"""What programs and flowgraphs were written against must stay. Add to released_names.json with each
release; never change or remove an entry."""

import argparse
import importlib
import inspect
import json
from pathlib import Path

import pytest
import yaml
from gnuradio import slm
from gnuradio.slm import cli
from helpers import companion

RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text())


def python_names():
    """Per public function, class and method, its arguments; "*" begins the keyword-only ones."""
    found = {}
    for prefix, module in (("", slm), ("amplifier.", slm.amplifier)):
        for name in module.__all__:
            value = getattr(module, name)
            found[prefix + name] = arguments(value)
            for member in vars(value) if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    found[f"{prefix}{name}.{member}"] = arguments(getattr(value, member))
    return found


def arguments(value):
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return ["*" * (each.kind == each.KEYWORD_ONLY) + each.name for each in parameters]


def flags():
    found = {}
    for command in cli.COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"gnuradio.slm.cli.commands.{command}").add_arguments(parser)
        found[command] = [flag for action in parser._actions for flag in action.option_strings]
    return found


def blocks():
    """Per GRC block: its fields, their choices, and its ports as a flowgraph names them."""
    found = {}
    for path in sorted((companion.ROOT / "grc").glob("*.yml")):
        block = yaml.safe_load(path.read_text())
        names = found[block["id"]] = []
        for field in block.get("parameters", []):
            choices = field.get("options", []) if field["dtype"] == "enum" else []
            names += [field["id"], *(f"{field['id']}={choice}" for choice in choices)]
        for side in ("inputs", "outputs"):
            names += [f"{side}:{port.get('id', n)}" for n, port in enumerate(block.get(side, []))]
    return found


@pytest.mark.parametrize("listing", [python_names, flags, blocks], ids=lambda each: each.__name__)
def test_nothing_released_is_gone(listing):
    current = listing()
    for name, parts in RELEASED[listing.__name__].items():
        assert set(parts.split()) <= set(current[name]), name


def test_positional_arguments_keep_their_places():
    current = python_names()
    for name, parts in RELEASED["python_names"].items():
        positional = [part for part in parts.split() if not part.startswith("*")]
        assert current[name][: len(positional)] == positional, name
