import itertools
import logging

import pytest

import olp_gym
from baselines import effort
from olp_gym.play import loop as play
from olp_gym.play.schedule import Schedule
from olp_gym.support import progress
from olp_gym.support.errors import NotApplicable, OLPError

MANY_RESOURCES = "classic:n=6000,m=1200"


@pytest.mark.parametrize(
    ("policy", "scenario", "advice"),
    [
        ("resolve-v0", "transport:suppliers=13", "newest version"),
        ("resolve", MANY_RESOURCES, "every=[1-9]0*"),
        ("rlp:futures=2,every=2", MANY_RESOURCES, "every=[1-9]0*"),
        ("rams:futures=2", MANY_RESOURCES, "rlp with the option every"),
        ("fluid:samples=1", MANY_RESOURCES, "every=[1-9]0*"),
    ],
)
def test_hopeless_work_is_refused_with_what_makes_it_feasible(policy, scenario, advice):
    with pytest.raises(NotApplicable, match=f"hours or more; .*{advice}"):
        play.first_decision(olp_gym.load_policy(policy), olp_gym.load_scenario(scenario))


def test_the_limit_is_the_users_to_move(monkeypatch):
    monkeypatch.setenv(effort.VARIABLE, "1e-9")
    with pytest.raises(NotApplicable, match=effort.VARIABLE):
        olp_gym.run_episode("wait-less", "classic:n=50")
    monkeypatch.setenv(effort.VARIABLE, "inf")
    assert olp_gym.run_episode("wait-less", "classic:n=50").revenue > 0
    monkeypatch.setenv(effort.VARIABLE, "soon")
    with pytest.raises(OLPError, match="positive number of hours, got 'soon'"):
        olp_gym.run_episode("wait-less", "classic:n=50")


def test_a_slow_episode_says_how_long_it_has_left(monkeypatch, caplog):
    clock = itertools.count()
    monkeypatch.setattr(play, "seconds_running", lambda: next(clock))  # two readings a bid
    with caplog.at_level(logging.WARNING, "olp_gym"):
        olp_gym.run_episode("greedy", "classic:n=305")
    assert caplog.messages[0] == "classic-v0:n=305: bid 6 of 305; at this pace, 10 min left for this episode"
    assert 2 <= len(caplog.messages) <= 5


def test_one_slow_solve_is_not_taken_for_the_pace(caplog):
    pace = progress.Pace("x", 1000, 1, now=0.0)
    pace.look(20, 30.0)
    pace.look(900, 36.0)
    assert caplog.messages == []


def test_each_row_is_timed_first_and_the_estimate_goes_by_its_own_pace():
    schedule = Schedule(["fast", "fast", "slow", "slow", "slow"], [100, 100, 1, 1, 1], jobs=2)
    assert schedule.order() == [2, 0, 3, 4, 1]
    assert schedule.finish(2, 600) == "at least 10 min left, with 1 of 2 rows yet to be timed"
    assert schedule.finish(0, 120) == "about 11 min left"


def test_a_log_file_gets_the_estimate_too(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LOG_EVERY", -1.0)
    olp_gym.evaluate(["greedy", "random"], "classic:n=20", episodes=2, progress=True)
    first, *_, last = [line for line in capsys.readouterr().err.splitlines() if "compiling" not in line]
    assert "left, with 2 of 3 rows yet to be timed" in first
    assert last == "Playing: 100% classic-v0:n=20"
