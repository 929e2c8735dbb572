import json

import pytest

from baselines import run_study
from baselines.study import measure
from baselines.study.claims import Check, Claim
from olp_gym.results.statistics import Estimate


def check(low, high, **options):
    return Check("", Estimate((low + high) / 2, low, high), "", 1.0, **options)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (2, 3, "supported"),
        (0.5, 3, "inconclusive"),
        (1e-132, 1e-122, "too small to matter"),
        (-3, -0.5, "too small to matter"),
        (-3, -2, "refuted"),
    ],
)
def test_a_verdict_needs_an_effect_that_matters(low, high, verdict):
    assert Claim("", [check(2, 3), check(low, high)]).verdict == verdict


def test_about_the_same_means_within_the_threshold():
    verdicts = [
        check(*ends, claims_no_effect=True).verdict for ends in [(-0.5, 0.5), (0, 2), (-2, 0), (2, 3), (-3, -2)]
    ]
    assert verdicts == ["supported", "inconclusive", "inconclusive", "refuted", "refuted"]


def test_the_study_writes_its_figures_and_measures_its_claims(tmp_path, monkeypatch):
    for name, (_, policies) in list(measure.SWEEPS.items()):
        monkeypatch.setitem(measure.SWEEPS, name, ((40, 80), policies))
    page = run_study(tmp_path, episodes=8).read_text()
    verdicts = {
        claim["claim"]: claim["verdict"] for claim in json.loads((tmp_path / "study.json").read_text())["claims"]
    }
    assert verdicts["Dynamic learning earns about what SLPM does"] == "refuted"
    assert verdicts["SCPM leads early and SLPM overtakes it"] == "refuted"
    assert verdicts["A larger w gives larger swings, over bids 1,200 to 1,300"] == "too small to matter"
    assert (len(verdicts), page.count("<img"), len(list(tmp_path.glob("*.png")))) == (8, 5, 5)
