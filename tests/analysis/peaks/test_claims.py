# SPDX-License-Identifier: GPL-3.0-or-later
from gnuradio.slm.analysis.peaks import claims, paper


def test_the_verdicts_follow_the_measurements(monkeypatch):
    monkeypatch.setattr(paper, "FIGURE_CASES", ((256, 10),))
    monkeypatch.setattr(paper, "LIMIT_CASES", ((32, 4),))
    cases, correlations = paper.run(40_000, 0, 1), paper.correlations(0)

    def holding():
        return {one.claim: one.holds for one in claims.verdicts(cases, correlations)}

    found = holding()
    assert [claim[:10] for claim in found if not found[claim]] == ["At N = 512", "At N = 102"]
    assert found["At N = 512, OPT beats a random set"] is None

    best, worst = (cases[0].find(name, 4).groups for name in (paper.OPT, "SEL2"))
    best[:], worst[:] = list(worst), list(best)
    assert holding()["SEL1 and SEL2 are worse than OPT"] is False
