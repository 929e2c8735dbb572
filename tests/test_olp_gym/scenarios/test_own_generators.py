"""A user's generator must repeat, and its claim to be stationary is tested. No impossible row is reported."""

import itertools
import random
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from agents.training.validation import Validation
from olp_gym import Instance, OLPError, Scenario, evaluate, load_results, load_scenario, run_episode, run_suite
from olp_gym.play import tasks
from olp_gym.scenarios import stationarity
from olp_gym.sources.catalogue import CATALOGUE

SMALL = "classic:n=20,m=2"


def of_bids(bids):
    return Instance(bids, np.ones((len(bids), 1)), [len(bids) / 3])


def counting(right=0):
    calls = itertools.count()
    return lambda rng: of_bids(rng.random(6) + max(next(calls) - right, 0))


def switching():
    calls = itertools.count()
    return lambda rng: of_bids(rng.random(6) + (next(calls) > 12))


def with_its_own():
    own = np.random.default_rng(0)
    return lambda rng: of_bids(own.random(6))


FAULTS = {
    "numpy": (lambda: lambda rng: of_bids(np.random.rand(6)), "NumPy's global"),
    "random": (lambda: lambda rng: of_bids(rng.random(6) + random.random()), "`random`"),
    "counter": (counting, "counter"),
    "closure": (with_its_own, "generator of its own"),
}
PATHS = {
    "evaluate": lambda scenario: evaluate("greedy", scenario, 8),
    "suite": lambda scenario: run_suite([scenario], "greedy", episodes=8),
    "episode": lambda scenario: run_episode("greedy", scenario),
    "validation": lambda scenario: Validation([load_scenario(scenario)], 400),
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_generator_that_does_not_repeat_is_refused(fault, path):
    make, cause = FAULTS[fault]
    with pytest.raises(OLPError, match=f"does not repeat.*{cause}"):
        PATHS[path](make())


def test_a_generator_that_goes_wrong_later_is_refused(tmp_path):
    for generate in (counting(20), switching()):
        with pytest.raises(OLPError, match="does not repeat"):
            evaluate("greedy", generate, 8, seed=5)
    calls = itertools.count()
    evaluate("greedy", lambda rng: of_bids(rng.random(6) + 0 * next(calls)), 2)
    with pytest.raises(OLPError, match="does not repeat"):  # it is right until the scores are in
        evaluate("greedy", counting(next(calls)), 2, trace=tmp_path / "trace.csv")
    with pytest.raises(OLPError, match="does not repeat"):
        evaluate("greedy", replace(load_scenario(SMALL), generate=counting()), 2)


def test_what_repeats_is_scored_and_any_generator_can_be_stepped():
    def seeding(rng):
        np.random.seed(rng.integers(2**31))
        return of_bids(np.random.rand(6))

    assert evaluate("greedy", seeding, 3)[0].ratio.max() <= 1
    assert gym.make("OnlineLP-v0", scenario=counting()).reset(seed=0)[0][-1] == 6


def test_no_row_is_reported_for_other_bids_or_above_its_optimum(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Scenario, "sample", Scenario._unchecked)
        row = evaluate("greedy", counting(), 2)[0]
    assert ("played other bids" in row.error, row.revenue) == (True, [])
    solve = tasks.hindsight
    monkeypatch.setattr(tasks, "hindsight", lambda instance: replace(solve(instance), value=1.0))
    row = evaluate("greedy", SMALL, 2)[0]
    assert ("impossible: the optimum is 1" in row.error, row.revenue) == (True, [])


@pytest.mark.parametrize("name", [name for name, entry in CATALOGUE.items() if not (entry.periods or entry.fixed)])
def test_the_claim_to_be_stationary_is_tested(name):
    ours = load_scenario(name)
    assert (Scenario("mine", ours.generate).warning is None) == ours.stationary
    assert ours.warning is Scenario("mine", ours.generate, stationary=False).warning is None


@pytest.mark.parametrize(
    "bids",
    [
        lambda rng: np.sort(rng.random(2)),
        lambda rng: rng.random(200) + np.sin(np.linspace(0, 4 * np.pi, 200) + rng.uniform(0, 7)),
        lambda rng: rng.normal(5, np.linspace(0.5, 1.5, 100)),
    ],
)
def test_short_episodes_seasons_and_a_growing_spread_are_seen(bids):
    assert "offers change" in Scenario("mine", lambda rng: of_bids(bids(rng))).warning


def test_false_alarms_are_no_more_frequent_than_stated(monkeypatch):
    monkeypatch.setattr(stationarity, "FALSE_ALARMS", 0.1)
    own = np.random.default_rng(0)

    def draw(rng):
        return of_bids(own.pareto(1.0, 40).round() * own.random())

    assert sum(bool(stationarity.changing_feature(draw, 5000)) for _ in range(100)) <= 10


def test_the_warning_reaches_every_row_and_report(tmp_path, caplog):
    scenario = Scenario("sorted", lambda rng: of_bids(np.sort(rng.random(30))))
    results = evaluate(["greedy", "fluid"], scenario, 2, out=tmp_path)
    assert all("stationary=False" in row.warning for row in load_results(tmp_path))
    assert caplog.text.count("stationary=False") == str(results).count("stationary=False") == 1
    assert all("declared stationary" in (tmp_path / file).read_text() for file in ("index.html", "results.md"))
    run_episode("fluid", scenario)
    assert caplog.text.count("stationary=False") == 2
