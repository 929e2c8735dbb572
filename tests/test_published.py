"""The leaderboards in docs/. `olp-gym verify` plays them whole, which takes too long for a test."""

import pytest

from olp_gym import evaluate, load_results
from olp_gym.leaderboard.entries import broken_rules
from olp_gym.leaderboard.suites import find_suite
from olp_gym.policies.lookup import read_recipe
from support import ROOT

FOLDERS = {"quick": "quick", "full": "leaderboard", "real": "real", "matching": "matching"}
FOLDERS |= {"rl": "rl", "fulfilment": "fulfilment"}


@pytest.mark.parametrize(("name", "folder"), FOLDERS.items())
def test_a_board_is_the_whole_of_the_newest_suite(name, folder):
    suite, results = find_suite(name), load_results(ROOT / "docs" / folder)
    assert (results.suite, results.failed) == (suite.name, [])
    assert {(row.scenario, len(row.seeds)) for row in results} == set(suite.episodes.items())
    present = {(row.scenario, row.policy) for row in (*results, *results.skipped)}
    assert {(scenario, policy) for scenario in suite.episodes for policy in suite.policies} <= present


def test_a_tuned_row_is_what_its_settings_earn():
    stored = load_results(ROOT / "docs" / "quick")["airline-v0", "slpm:tune=true"]
    assert evaluate(f"slpm:{stored.tuned}", "airline", 50)[0].revenue == pytest.approx(stored.revenue)


def test_the_quick_suite_fits_one_screen_with_the_classical_algorithms_and_ppo_regret():
    lines = str(load_results(ROOT / "docs" / "quick")).splitlines()
    classical = [f"{name}{tuned}" for name in ("scpm", "slpm", "dynamic", "combined") for tuned in ("", ":tune=true")]
    assert {*classical, "ppo-regret"} <= {line.partition(" ")[0] for line in lines}
    assert len(lines) <= 38  # `make run` may print 50, with its own lines and those on progress
    assert max(map(len, lines)) <= 120


def test_the_rl_board_has_our_submissions_as_they_are_stored():
    board = load_results(ROOT / "docs" / "rl")
    for name in {row.policy for row in board if row.entry}:
        entry, stored = read_recipe(ROOT / "submissions" / name), load_results(ROOT / "submissions" / name)
        assert list(broken_rules(entry, stored)) == []
        assert [board[row.scenario, name].revenue for row in stored] == [row.revenue for row in stored]
        assert [entry.on(row.scenario).checksum for row in stored] == [row.policy_checksum for row in stored]
    played = evaluate(ROOT / "submissions" / "ppo-memory", "cargo", 20)[0]
    assert played.revenue == pytest.approx(board["cargo-v0", "ppo-memory"].revenue[:20])
