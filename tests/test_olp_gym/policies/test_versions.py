import json

import pytest

import olp_gym
from olp_gym import Instance, OLPError, evaluate, load_results, run_episode, verify
from olp_gym.leaderboard import suites

TOO_LARGE = Instance([4], [[2]], [1])


@pytest.mark.parametrize("name", ["resolve", "dual-descent"])
def test_a_bare_name_is_the_newest_version(name):
    assert [run_episode(name + version, TOO_LARGE).revenue for version in ("-v0", "-v1", "")] == [0, 2, 2]
    assert {name, f"{name}-v0"} <= set(olp_gym.list_policies())
    with pytest.raises(OLPError, match="unknown policy"):
        run_episode(f"{name}-v9", TOO_LARGE)


def test_results_record_the_version_and_format_1_means_v0(tmp_path):
    rows = evaluate({"resolve": "resolve-v0", "new": "resolve", "greedy": "greedy"}, "transport:n=40", 3, out=tmp_path)
    assert [row.policy_version for row in rows] == ["resolve-v0", "resolve-v1", "greedy-v0"]
    assert rows[0].revenue != rows[1].revenue
    assert "resolve is resolve-v0" in str(rows)
    assert not any(finding.problem for finding in verify(tmp_path))

    stored = json.loads((tmp_path / "results.json").read_text()) | {"format": 1}
    for row in stored["results"]:
        row.update(policy_spec=row.pop("policy_version")[:-3], parameters={})
    (tmp_path / "results.json").write_text(json.dumps(stored))
    assert load_results(tmp_path)["new"].policy_version == "resolve-v0"
    assert [finding.problem is None for finding in verify(tmp_path, "resolve")] == [True, False, True]


def test_a_suite_keeps_its_versions(monkeypatch):
    assert {recipe.version[-3:] for recipe in suites.find_suite("full-v0").recipes()} == {"-v0"}
    monkeypatch.setitem(suites.SUITES, "tiny-v0", suites.Suite("tiny-v0", {"li-ye-1:n=9": 1}, ("greedy", "resolve")))
    rows = [(row.policy, row.policy_version) for row in olp_gym.run_suite("tiny", ["resolve", "greedy"])]
    assert rows == [("greedy", "greedy-v0"), ("resolve", "resolve-v0"), ("resolve-v1", "resolve-v1")]
