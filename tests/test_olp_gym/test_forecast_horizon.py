"""Every registered policy, where it is not told how many bids will come."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import olp_gym
from olp_gym import Instance, NotApplicable, load_policy, load_scenario
from olp_gym.core.instance import joined
from olp_gym.play.loop import play
from olp_gym.policies.base import PricePolicy
from olp_gym.scenarios.bids_left import ByTheCount

OPTIONS = [
    "resolve:ties=split",
    "dynamic:pace=remaining",
    "smooth:knows=history",
    "smooth:knows=distribution",
    "fluid:knows=history",
    "rlp:knows=history,ties=split",
    "rams:knows=history",
    "blend:knows=history",
]
CHEAPER = {
    "swor": "swor:samples=5",
    "regularized-greedy": "regularized-greedy:samples=5",
    "lagrangian": "lagrangian:iterations=5",
    **{name: f"{name}:futures=3" for name in ("rams", "rlp", "blend")},
}
POLICIES = [CHEAPER.get(name, name) for name in olp_gym.list_policies() if name not in ("dp", "recourse")] + OPTIONS
"""`dp` needs the true count, and `recourse` outcomes."""
FORETOLD = ByTheCount(range(6, 19))


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr("baselines.matching.smooth._SAMPLED_BIDS", 50)
    monkeypatch.setattr("baselines.planning.forecast._LEAST_BIDS", 50)


def graph(rng):
    return Instance.matching(rng.random((30, 5)) < 0.5, [2] * 5, integral=True, compact=True)


@cache
def scenario_of(spec):
    """Its episodes are cut to about 12 bids and a matching stock. The name stays, so that trained agents play."""
    whole = load_scenario(graph if spec == "graph" else spec, history=2)

    def generate(rng):
        instance = whole.generate(rng)
        return shown(instance.select(slice(rng.integers(6, 19)), instance.capacity.clip(max=4)))

    scenario = replace(whole, generate=generate)
    vars(scenario).update(identities=whole.identities, _repetition=None)
    return scenario


def shown(instance):
    return instance.with_steps_left(FORETOLD(np.arange(instance.n)))


class Watched:
    """Keeps all that a policy is told, and all that it answers."""

    def __init__(self, name):
        self._policy, self.steps = load_policy(name), []
        self.knows, self.can_use = self._policy.knows, getattr(self._policy, "can_use", None)

    def reset(self, problem, rngs):
        past = [each.checksum() for each in problem.history[0]] if problem.history else None
        self.told = problem.horizon, problem.exact, problem.capacity.tolist(), past, rngs[0].bit_generator.state
        self._policy.reset(problem, rngs)

    def act(self, observations):
        actions = self._policy.act(observations)
        prices = getattr(self._policy, "prices", None)
        self.steps.append(np.hstack([observations[0], actions[0], [] if prices is None else prices[0]]))
        return actions


def watched(name, scenario, instance, seed=0):
    play(policy := Watched(name), scenario, [seed], [instance])
    assert np.isfinite(policy.steps).all()
    return policy


def assert_same_start(one, other, steps):
    assert one.told == other.told
    assert np.array_equal(one.steps[:steps], other.steps[:steps])


@pytest.mark.parametrize("name", POLICIES)
def test_later_bids_change_no_earlier_observation_or_decision(name):
    rng, played = np.random.default_rng(list(name.encode())), 0
    for spec in ["hidden-prices", "transport:n=30", "airline", "bundles:n=30", "graph"]:
        scenario = scenario_of(spec)
        first, *others = (scenario.sample(seed) for seed in rng.integers(10**6, size=7))
        try:
            original = watched(name, scenario, first)
        except NotApplicable:
            continue
        played, kept = played + 1, rng.integers(1, first.n)
        start = first.select(slice(kept))
        for parts in [start], [start, others[0]], [first, *others]:  # the last has several times the bids foretold
            changed = watched(name, scenario, shown(joined(parts, first.capacity)))
            assert_same_start(original, changed, first.n if parts[0] is first else kept)
    assert played


@pytest.mark.parametrize("name", POLICIES)
def test_estimates_that_are_far_off_and_jump_break_nothing(name):
    played = 0
    for spec in ["hidden-prices", "transport:n=30", "airline", "graph"]:
        scenario = scenario_of(spec)
        bids = joined([scenario.sample(seed) for seed in range(2)], scenario.outline.capacity)
        try:
            watched(name, scenario, bids.with_steps_left(np.ones(bids.n)))
        except NotApplicable:
            continue
        jumping = bids.with_steps_left(np.resize([2.4, 1, 900.5, 3, 1.2, 40], bids.n))
        assert len(watched(name, scenario, jumping).steps) == bids.n
        played += 1
    assert played


@pytest.mark.parametrize("name", POLICIES)
def test_estimates_that_are_right_give_the_decisions_of_the_known_count(name):
    for spec in ["classic-short:n=24", "transport:n=24", "bundles:n=24"]:
        known = load_scenario(spec, history=2)
        told = replace(known, shown=lambda each: each.with_steps_left(np.arange(each.n, 0, -1)))
        try:
            expected = watched(name, known, known.sample(0))
        except NotApplicable:
            continue
        assert np.allclose(watched(name, told, told.sample(0)).steps, expected.steps, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", ["recourse:futures=3", "recourse:knows=history", "rlp:futures=3,overbook=0.3"])
def test_with_outcomes_later_bids_change_no_earlier_decision_either(name):
    scenario = scenario_of("overbooking:n=40")
    whole = load_scenario("overbooking:n=90").sample(0).select(slice(None), scenario.outline.capacity)
    short, long = (
        play(load_policy(name), scenario, [0], [shown(whole.select(slice(n)))], 1).traces[0] for n in (9, 90)
    )
    assert np.array_equal(short.fractions, long.fractions[:9])
    assert np.isfinite(long.prices).all()


def write_log(path, days, fares):
    rows = (
        f"{np.datetime64('2024-01-01') + np.timedelta64(day, 'D')},{fare},1\n"
        for day, fare in zip(days, fares, strict=True)
    )
    path.write_text("day,fare,seats\n" + "".join(rows))
    options = {
        "bid_column": "fare",
        "resources": "seats",
        "time": "day",
        "period": "7d",
        "history": 2,
        "capacity": "40%",
    }
    return load_scenario(path, **options, horizon="forecast")


def test_later_rows_of_a_log_change_no_earlier_observation_or_decision(tmp_path):
    rng = np.random.default_rng(0)
    days, fares = np.sort([0, *rng.integers(21, size=50), 20]), rng.integers(10, 99, 200)
    kept = int((days < 17).sum()) + 1  # into the third week, and into a day
    longer = [*days[:kept], *np.sort(rng.integers(days[kept - 1], 21, 60)), 20]
    logs = [write_log(tmp_path / "log.csv", days, fares[: len(days)])]
    for changed in [*days[:kept], 20], longer:
        logs.append(
            write_log(tmp_path / "log.csv", changed, [*fares[:kept], *rng.integers(99, size=len(changed) - kept)])
        )
    played = 0
    for name in POLICIES:
        try:
            original, *others = (watched(name, log, log.sample(0)) for log in logs)
        except NotApplicable:
            continue
        played += 1
        for other in others:
            assert_same_start(original, other, kept - int((days < 14).sum()))
    assert played >= 25


def test_a_subclass_with_an_act_of_its_own_is_told_to_count():
    class Own(PricePolicy):
        def act(self, observations):
            return np.full(1, self.seen(observations) % 2)

    with pytest.raises(olp_gym.OLPError, match="count_bid"):
        olp_gym.run_episode(Own(), "random-count", horizon="forecast")


def test_dp_refuses_a_forecast():
    with pytest.raises(NotApplicable, match="how many bids"):
        olp_gym.run_episode("dp", "random-count:m=1", horizon="forecast")
