# SPDX-License-Identifier: GPL-3.0-or-later
"""The manifests, the citation and the oldest versions agree wherever they are repeated."""

import re

import pytest
import yaml
from gnuradio.slm.doctor import system
from helpers.companion import ROOT

PROJECT = dict(re.findall(r'(?m)^([\w-]+) = "(.*)"$', (ROOT / "pyproject.toml").read_text()))
OLDEST = dict(
    line.split()[:2] for line in (ROOT / "scripts/packages/oldest.txt").read_text().splitlines()
)


def fields(name):
    """As CGRAN reads them: YAML up to the first three dashes, and then the description."""
    head, _, body = (ROOT / name).read_text().partition("---")
    return {"description": body.strip(), **yaml.safe_load(head)}


@pytest.mark.parametrize(
    ("name", "summary"),
    [("MANIFEST.md", "brief"), ("MANIFEST.yml", "brief"), ("CITATION.cff", "abstract")],
)
def test_each_listing_follows_pyproject(name, summary):
    assert [fields(name)[key] for key in ("title", "version", "license", summary)] == [
        PROJECT[key] for key in ("name", "version", "license", "description")
    ]


@pytest.mark.parametrize(
    "key", ["tags", "author", "copyright_owner", "dependencies", "description"]
)
def test_the_two_manifests_are_alike(key):
    assert fields("MANIFEST.md")[key] == fields("MANIFEST.yml")[key]


def test_the_oldest_versions_are_the_same_everywhere():
    gnuradio, highway, python = (
        OLDEST[f"{name}-dev"] for name in ("gnuradio", "libhwy", "python3")
    )
    assert PROJECT["requires-python"] == f">={python}"
    listed = fields("MANIFEST.md")["dependencies"]
    assert {f"gnuradio (>= {gnuradio})", f"highway (>= {highway})"} <= set(listed)
    assert gnuradio == system._OLDEST_GNURADIO
    page = " ".join((ROOT / "docs/install.md").read_text().split())
    assert f"GNU Radio {gnuradio}, Highway {highway} and Python {python}" in page
