import json

import pytest

from baselines import run_study
from baselines.study import measure
from baselines.study.claims import Claim
from olp_gym.leaderboard.statistics import Estimate

ABOVE, ACROSS, BELOW = Estimate(2, 1, 3), Estimate(1, -1, 3), Estimate(-2, -3, -1)


@pytest.mark.parametrize(("other", "verdict"), [(ABOVE, "supported"), (ACROSS, "inconclusive"), (BELOW, "refuted")])
def test_a_verdict_follows_the_intervals(other, verdict):
    assert Claim("", {"one": ABOVE, "other": other}).verdict == verdict


def test_the_study_writes_its_figures_and_measures_its_claims(tmp_path, monkeypatch):
    for name, (_, policies) in list(measure.SWEEPS.items()):
        monkeypatch.setitem(measure.SWEEPS, name, ((40, 80), policies))
    page = run_study(tmp_path, episodes=8).read_text()
    verdicts = {
        claim["claim"]: claim["verdict"] for claim in json.loads((tmp_path / "study.json").read_text())["claims"]
    }
    assert verdicts["Dynamic learning earns about what SLPM does"] == "refuted"
    assert verdicts["SCPM leads early and SLPM overtakes it"] == "refuted"
    assert (len(verdicts), page.count("<img"), len(list(tmp_path.glob("*.png")))) == (8, 5, 5)
