# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio block that is built for a Pluto would search the network for one."""

import pytest
from gnuradio.slm.radio import opening


@pytest.fixture(autouse=True)
def no_pluto(request, monkeypatch):
    def refuse(_wanted):
        raise request.module.radio_wanted

    monkeypatch.setattr(opening, "open_pluto", refuse)
