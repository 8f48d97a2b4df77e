# SPDX-License-Identifier: GPL-3.0-or-later
import installing
import pytest


@pytest.fixture
def newcomer(tmp_path):
    return installing.account(tmp_path)


@pytest.fixture
def user(newcomer):
    """Has installed gr-slm, but has not followed the advice."""
    newcomer.advice = newcomer.install()
    return newcomer


@pytest.fixture
def only_copy(user):
    """For tests of what Python and GRC find, which a real installation would confuse."""
    if user.run("python3", "-c", "import gnuradio.slm").returncode == 0:
        pytest.skip("gr-slm is also installed on this system")
