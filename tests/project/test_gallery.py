# SPDX-License-Identifier: GPL-3.0-or-later
"""The gallery shows every example, and its script takes a picture of a running one."""

import re
import subprocess

import numpy as np
from helpers import isolation
from helpers.companion import EXAMPLES, ROOT, platform
from PIL import Image

PAGE = (ROOT / "docs/gallery.md").read_text()
PICTURES = sorted((ROOT / "docs/images/gallery").iterdir())


def make_gallery(*arguments):
    command = [ROOT / "scripts/make-gallery", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_each_example_has_a_section_with_its_own_picture():
    sections = dict(re.findall(r"(?ms)^### (\w+)\.grc$(.*?)(?=^#|\Z)", PAGE))
    assert sorted(sections) == sorted(path.stem for path in EXAMPLES.glob("*.grc"))
    for name, text in sections.items():
        assert f"(images/gallery/{name}.png)" in text


def test_each_picture_is_small_and_shown_on_some_page():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    for path in PICTURES:
        assert f"(images/gallery/{path.name})" in manual
        assert path.stat().st_size < 100_000, path.name


def test_the_script_shows_a_running_window_and_a_canvas(tmp_path):
    isolation.run("true")  # Skips the test where there are no network namespaces.
    platform()  # leaves the block cache for the script
    done = make_gallery("tutorial", "--seconds", "2", "--output", tmp_path)
    assert done.returncode == 0, done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"tutorial.png", "tutorial.canvas.png"}
    with Image.open(tmp_path / "tutorial.png") as window:
        assert 600 < window.width <= 1366 and 400 < window.height <= 768
        red, green, blue = np.moveaxis(np.asarray(window.convert("RGB")), 2, 0)
    # The four clusters are blue. Without packets, only a legend and one dot are.
    assert np.sum((blue > 200) & (red < 60) & (green < 60)) > 1000


def test_the_script_names_the_examples_if_asked_for_another(tmp_path):
    done = make_gallery("tutorail", "--output", tmp_path)
    assert done.returncode == 2
    assert "no example tutorail" in done.stderr and "tutorial" in done.stderr
    assert list(tmp_path.iterdir()) == []
