import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from olp_gym import Result, Results
from olp_gym.leaderboard.suites import SUITES, Suite
from olp_gym.report import write_reports
from olp_gym.report.content.matrix import overview_table
from olp_gym.report.content.overview import overview
from olp_gym.report.terminal import as_digest
from olp_gym.results.rows import Skipped
from olp_gym.support.notes import Note


def rows(policy, scores, knows="nothing", **fields):
    return [
        Result(
            scenario,
            policy,
            knows,
            [0, 1],
            [900 + 100 * score + e for e in (-0.01, 0.01)],
            [1000.0] * 2,
            [900.0] * 2,
            **{"policy_kind": "name", **fields},
        )
        for scenario, score in scores.items()
    ]


def lines(found, suite=None):
    results = Results(found, suite=suite)
    table = overview(results)
    return table.common, {line.policy: line for line in table.lines}


def test_no_policy_gains_by_skipping_a_hard_scenario():
    found = rows("all", {"a": 0.9, "b": 0.7, "hard": -0.5}) + rows("some", {"a": 0.8, "b": 0.6})
    common, shown = lines(found)
    assert (common, list(shown)) == (["a", "b"], ["all", "some"])
    assert (shown["all"].mean.value, shown["all"].worst) == (pytest.approx(0.8), "b")
    assert all(words in str(Results(found)) for words in ("-0.500", "cover 2 scenarios. They leave out hard."))


def test_specialists_have_no_mean_and_leave_the_others_theirs():
    found = [row for name in "xyz" for row in rows(name, {"a": 0.9, "b": 0.8, "c": 0.7, "d": -0.4})]
    found += rows("one", {"a": 1}) + rows("two", {"b": 1, "c": 1})
    common, shown = lines([*found, Result("d", "two", "nothing", [], [], [], error="it broke")])
    assert (common, list(shown)) == (list("abcd"), [*"xyz", "two", "one"])
    assert (shown["x"].mean.value, shown["x"].worst, shown["two"].mean) == (pytest.approx(0.5), "d", None)


def test_other_episodes_are_another_column():
    late = replace(rows("late", {"a": 1})[0], seeds=[5, 6])
    common, shown = lines([*rows("x", {"a": 0.5, "b": 0.5}), late])
    assert (common, list(shown["late"].entries)) == (["a", "b"], ["a (other episodes, set 2)"])


def test_a_policy_is_grouped_by_the_most_that_it_knew():
    found = rows("agent", {"a": 0.9}, "other-scenarios") + rows("agent", {"b": 0.8}, "distribution")
    found += rows("past", {"a": 0.3, "b": 0.3}, "history") + rows("plain", {"a": 0.1, "b": 0.1})
    assert [line.knows for line in lines(found)[1].values()] == ["nothing", "history", "distribution"]
    assert "agent knew less on a: trained, but never on this scenario." in str(Results(found))


def test_a_tie_rule_borrows_only_the_scores_that_the_suite_found_equal(monkeypatch):
    monkeypatch.setitem(SUITES, "tied-v0", Suite("tied-v0", dict.fromkeys("abc", 2), ("p",), tie_rules=True))
    found = rows("p", {"a": 0.1, "b": 0.2, "c": 0.3, "outside": 0.4})
    found += rows("p:ties=accept", {"b": 0.5}) + rows("p:ties=split", {"a": 0.6})
    shown = lines(found, "tied-v0")[1]
    scores = {
        rule: {s: round(e.score.value, 3) for s, e in shown[f"p:ties={rule}"].entries.items()}
        for rule in ("accept", "split")
    }
    assert scores == {"accept": {"a": 0.1, "b": 0.5, "c": 0.3}, "split": {"a": 0.6, "c": 0.3}}
    assert list(lines(found)[1]["p:ties=split"].entries) == ["a"]


def test_every_report_has_the_overview_before_the_scenarios_and_shows_the_notes(tmp_path):
    scores, notes = {"a": 0.5, "b": 0.4}, ["Capacity tells of the future."]
    results = Results(rows("x", scores, notes=notes) + rows("y", scores, "history", notes=notes))
    write_reports(results, tmp_path)
    files = [(tmp_path / name).read_text() for name in ("index.html", "results.md", "results.tex")]
    for text in [*files, str(results)]:
        assert text.index("Knows history", text.index("Overview")) < text.index("mean optimum")
        assert text.count(notes[0]) == 2
        assert "other-scenarios" not in text
    assert "Overview" not in str(Results(results.results[:1]))
    assert str(replace(results, suite="quick-v0")).count(notes[0]) == 2


def test_a_suite_fits_on_one_screen_and_keeps_the_users_rows():
    scenarios = ["classic-short-v0", "hidden-prices-v0", "airline-v0", "heavy-tail-v0"]
    found = rows("mine", dict.fromkeys(scenarios, -3), policy_kind="file")
    for i, score in enumerate(np.linspace(0.9, -2, 30)):
        knows = {20: "distribution", 21: "other-scenarios"}.get(i, "nothing")
        found += rows(f"policy-{i:02}:ties=accept", dict.fromkeys(scenarios, score), knows)
    skipped = [Skipped(scenario, f"absent-{i}", f"reason {i}") for scenario in scenarios for i in range(5)]
    results = Results(found, skipped, "quick-v0")
    text = str(results)
    assert text.startswith("Overview")
    assert len(text.splitlines()) <= 30
    assert max(map(len, text.splitlines())) <= 120
    assert [text.count(name) for name in ("mine", "policy-02", "policy-03", "policy-20", "not run")] == [5, 1, 0, 1, 1]
    assert "airline-v0: policy-00:ties=accept has the lowest mean regret, 10.00. Next is policy-01" in text
    assert "- mine has the rank 31 of 31, with a mean regret of 400.00 (beaten by 30)." in text
    assert as_digest(results, ["policy-10:ties=accept"]).count("policy-10") == 5


def test_a_suite_keeps_the_notes_of_the_rows_that_it_names_and_every_warning():
    notes = [["All.", Note(f"Of p{i}.", "policy", f"p{i}")] for i in range(4)]
    found = [row for i in range(4) for row in rows(f"p{i}", dict.fromkeys("ab", -i), notes=notes[i])]
    found += rows("last", dict.fromkeys("ab", -9), warning="it has seen them")
    text = as_digest(Results(found, suite="quick-v0"), ["p3"])
    assert [text.count(note) for note in ("All.", "Of p1.", "Of p2.", "Of p3.", "it has seen them")] == [2, 2, 0, 2, 2]


def test_other_settings_are_folded_beneath_their_policy_and_no_format_loses_them(tmp_path):
    means = {"x": 0.5, "x:ties=accept": 0.4, "x:ties=split": 0.7, "y": 0.6, "my.py:A": 0.2, "my.py:B": 0.1}
    found = [row for name, mean in means.items() for row in rows(name, {"a": mean, "b": mean})]
    results = Results(found + rows("x:tune=true", {"a": 0.9, "b": 0.9}, "distribution", tuned="k=1"))
    shown = [[each.policy for each in (row, *row.settings)] for row in overview_table(results).rows]
    assert shown == [["y"], ["x", "x:ties=split", "x:ties=accept"], ["my.py:A"], ["my.py:B"], ["x:tune=true"]]
    opening = as_digest(replace(results, suite="quick-v0"), ["x:ties=accept"]).partition("\n\n")[0]
    assert ("x:ties=split" in opening, "x:ties=accept" in opening) == (False, True)
    write_reports(results, tmp_path)
    for text in (str(results), *((tmp_path / name).read_text() for name in ("results.md", "results.tex"))):
        assert text.index("x:ties=accept", text.index("Other settings")) < text.index("mean optimum")


def test_the_classical_algorithms_stand_together_as_published_and_tuned():
    scores = {"a": 0.5, "b": 0.5}
    found = [row for name in ("slpm:k=3", "slpm", "resolve", "scpm") for row in rows(name, scores)]
    found += rows("scpm:tune=true", scores, "distribution", tuned="w=2") + rows("dynamic", scores, policy_kind="object")
    groups = [
        (heading, [(row.policy, row.cells[0].remark) for row in each])
        for heading, each in overview_table(Results(found)).groups()
    ]
    assert groups[0][1] == [("resolve", ""), ("dynamic", "")]
    published, tuned = "(as published)", "(tuned, knows distribution)"
    assert groups[1:] == [
        (
            "The classical algorithms (SCPM, SLPM): they know nothing unless tuned",
            [("scpm", published), ("scpm:tune=true", tuned), ("slpm", published)],
        )
    ]


def test_the_opening_says_who_wins_in_each_class(tmp_path):
    found = rows("steady", {"a": 0.6, "b": 0.6, "c": 0.6}) + rows("bold", {"a": 0.7, "b": 0.7, "c": -0.5})
    found += rows("bold:ties=split", {"a": 0.5, "b": 0.5, "c": 0.5})  # folded in the overview, so not named above it
    found += rows("past", {"a": 0.9}, "history") + rows("older", {"a": 0.8}, "history")
    write_reports(Results(found), tmp_path)
    for name in ("index.html", "results.md"):
        opening = (tmp_path / name).read_text().partition("Overview")[0]
        assert "steady has the highest mean score, 0.600, and next is bold with 0.300." in opening
        assert "bold is the best of this group on 2 of 3 scenarios." in opening
        assert ": past is the best of this group on 1 of 1 scenario that the group plays." in opening


def test_the_opening_names_the_best_classical_algorithm_as_published_and_tuned(tmp_path):
    found = rows("scpm", {"a": 0.2, "b": 0.2}) + rows("slpm", {"a": 0.1, "b": 0.1})
    for name, score in {"scpm:tune=true": 0.3, "slpm:tune=true": 0.4}.items():
        found += rows(name, {"a": score, "b": score}, "distribution", tuned="k=1")
    write_reports(Results(found), tmp_path)
    published, tuned = (tmp_path / "results.md").read_text().partition("as published: ")[2].split(" Tuned, ")
    assert published.startswith("scpm has the highest mean score, 0.200, and next is slpm with 0.100.")
    assert tuned.startswith("slpm:tune=true has the highest mean score, 0.400")


def test_a_crowded_scenario_does_not_become_the_whole_comparison():
    found = [row for name in "uvwxyz" for row in rows(name, {"a": 0.5})] + rows("both", {"a": 0.5, "b": 0.1})
    assert lines(found)[0] == ["a", "b"]


def test_a_scenario_without_scores_is_left_out_of_the_means():
    easy = replace(rows("x", {"easy": 0.5})[0], greedy=[1000.0] * 2)
    common, shown = lines([*rows("x", {"a": 0.5, "b": 0.3}), easy])
    assert (common, shown["x"].mean.value) == (["a", "b"], pytest.approx(0.4))


def test_a_wide_overview_is_folded_and_keeps_versions_apart_and_failures_in_sight():
    scenarios = ["twin-v0", "twin-v1", *(f"long-scenario-{i}-v0" for i in range(13))]
    found = [row for name in "uvwxyz" for row in rows(name, dict.fromkeys(scenarios, 0.5))]
    broken = Result("twin-v0", "broken", "nothing", [], [], [], error="no", policy_kind="name")
    text = as_digest(Results([*found, broken], suite="quick-v0"))
    opening = text[: text.index("twin-v0: ")]
    assert max(map(len, text.splitlines())) <= 120
    assert all(name in opening for name in ("twin-v1", "long-scenario-12\n", "failed"))
    assert "broken failed: no" in text


def test_reports_are_written_where_every_policy_failed(tmp_path):
    write_reports(Results([Result(name, "x", "nothing", [], [], [], error="no") for name in "ab"]), tmp_path)
    assert "| x | - | - | failed | failed |" in (tmp_path / "results.md").read_text()


def test_a_policys_own_tie_rule_always_has_its_score(monkeypatch):
    monkeypatch.setitem(SUITES, "tied-v0", Suite("tied-v0", dict.fromkeys("ab", 2), ("p",), tie_rules=True))
    found = rows("p", {"a": 0.1}, parameters={"ties": "accept"}) + rows("p", {"b": 0.2}, parameters={"ties": "reject"})
    found += rows("p:ties=reject", {"a": 0.3}) + rows("p:ties=accept", {"b": 0.4})
    assert lines(found, "tied-v0")[1]["p:ties=accept"].mean.value == pytest.approx(0.25)


def test_reports_repeat_byte_for_byte_whatever_the_hash_seed(tmp_path):
    rng, scenarios = np.random.default_rng(0), list(SUITES["full-v1"].episodes)
    found = []
    for policy in SUITES["full-v1"].policies:
        found += rows(policy, dict(zip(scenarios, rng.random(len(scenarios)).tolist(), strict=True)))
        found += rows(f"{policy}:ties=accept", {scenarios[-1]: 0.5})
    (tmp_path / "results.json").write_text(Results(found, suite="full-v1").to_json())
    program = (
        "import pathlib, sys, olp_gym.report as report, olp_gym;"
        "report.write_reports(olp_gym.load_results(sys.argv[1]), pathlib.Path(sys.argv[2]))"
    )
    written = []
    for seed in "12":
        command = [sys.executable, "-c", program, tmp_path, tmp_path / seed]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
        written.append({path.name: path.read_bytes() for path in (tmp_path / seed).iterdir()})
    assert len(written[0]) == 5
    assert [name for name in written[0] if written[0][name] != written[1][name]] == []


def test_printed_results_follow_an_edit_of_their_rows():
    results = Results(rows("x", {"a": 0.5}))
    assert len(results.boards[0].rows) == 1
    results.results.extend(rows("added", {"a": 0.7}))
    assert "added" in str(results)
    assert results.to_dict()["results"][1]["summary"]["score"]["value"] == pytest.approx(0.7)
