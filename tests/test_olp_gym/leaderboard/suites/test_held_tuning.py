import json
from dataclasses import replace

import pytest

from olp_gym import OLPError, evaluate, load_results, load_scenario, run_suite, verify
from olp_gym.api.run import tune_suite
from olp_gym.leaderboard.suites import SUITES
from olp_gym.leaderboard.suites.held_tuning import with_held_settings
from olp_gym.play import tuning
from olp_gym.play.entrants import enter, read_recipes
from olp_gym.play.plan import Match
from olp_gym.play.workers import Workers
from support import ROOT

AIRLINE, TUNED, REFUSED = "airline-v0", "scpm:tune=true", "transport-slpm:tune=true"
SMALL = SUITES["full-v2"]._replace(name="small-v0", episodes={AIRLINE: 3}, policies=("greedy", TUNED, REFUSED))


def held_lines(suite):
    return (ROOT / "olp_gym" / "leaderboard" / "suites" / "tuned" / suite.tuned).read_text().splitlines()


@pytest.fixture(autouse=True)
def small_suite(monkeypatch):
    monkeypatch.setitem(SUITES, SMALL.name, SMALL)


@pytest.mark.parametrize("suite", SUITES.values(), ids=list(SUITES))
def test_no_suite_has_to_search_for_settings(suite):
    lines = map(json.loads, held_lines(suite) if suite.tuned else [])
    settled = {(line["scenario"], line["policy"]) for line in lines}
    settled |= {(scenario, policy) for scenario, policies in suite.left_out.items() for policy in policies}
    assert {(name, spec) for name in suite.episodes for spec in suite.policies if "tune=" in spec} <= settled


def test_the_command_finds_the_settings_that_the_suite_holds():
    found = tune_suite("small", None, None, Workers(), progress=False)
    assert [json.loads(line)["policy"] for line in found] == [TUNED, REFUSED]
    assert set(found) <= set(held_lines(SMALL))
    with pytest.raises(OLPError, match="full-v1 has no tuned policy"):
        tune_suite("full-v1", None, None, Workers(), progress=False)


def test_held_settings_give_the_row_of_a_search_without_one(tmp_path, monkeypatch):
    [searched] = evaluate(TUNED, AIRLINE, 3)
    monkeypatch.setattr(tuning, "_search", lambda *_: pytest.fail("it searched"))
    results = run_suite("small", out=tmp_path)
    assert replace(results[TUNED], seconds_per_decision=None) == replace(searched, seconds_per_decision=None)
    assert [(row.policy, "use slpm" in row.reason) for row in results.skipped] == [(REFUSED, True)]
    assert [finding.problem for finding in verify(tmp_path)] == [None, None]
    edited = load_results(tmp_path)
    edited.results[1] = replace(edited[TUNED], tuned="w=1")
    (tmp_path / "results.json").write_text(edited.to_json())
    assert "other settings" in verify(tmp_path)[1].problem


@pytest.mark.parametrize(
    ("seeds", "policy", "is_held"),
    [(range(3), TUNED, True), (range(1, 4), TUNED, False), (range(3), {TUNED: "slpm:tune=true"}, False)],
)
def test_only_the_suites_own_policies_and_episodes_get_its_settings(seeds, policy, is_held):
    [entrant] = with_held_settings(Match(load_scenario(AIRLINE), seeds, enter(read_recipes(policy))), SMALL).entrants
    assert (entrant.tuning is not None, entrant.awaits_tuning) == (is_held, not is_held)
