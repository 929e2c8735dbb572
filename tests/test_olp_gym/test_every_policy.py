"""The contract of a policy, held over every registered one."""

import dataclasses

import numpy as np
import pytest

import olp_gym
from olp_gym import Instance, NotApplicable, load_policy, load_scenario, run_episode
from olp_gym.core.instance import joined
from olp_gym.play.loop import first_decision, play
from olp_gym.scenarios.scenario import replay
from support import random_instance

POLICIES = list(olp_gym.list_policies())
SCENARIOS = ["classic-short", "hidden-prices", "transport:n=120", "airline", "adwords:n=120", "bundles:n=80"]
SCENARIOS += ["secretary:n=60", "fulfilment:n=60,largest=2"]
ONE_RESOURCE_EACH = ("balance", "min-degree", "msvv", "ranking", "smooth-v0")  # they refuse the first basket of two
EDGES_OF_GRAPH = np.random.default_rng(0).random((30, 30)) < 0.15
GRAPH = replay("graph", Instance.matching(1.0 * EDGES_OF_GRAPH, np.ones(30), integral=True, compact=True), "bootstrap")


def playable(name):
    history = 2 if getattr(load_policy(name), "knows", None) == "history" else None
    specs = [spec for spec in SCENARIOS if not (spec.startswith("fulfilment") and name in ONE_RESOURCE_EACH)]
    for scenario in (*(load_scenario(spec, history=history) for spec in specs), GRAPH):
        try:
            first_decision(load_policy(name), scenario)
        except NotApplicable:
            continue
        yield scenario


@pytest.mark.parametrize("name", [name for name in POLICIES if name != "recourse"])
def test_neither_the_batch_nor_the_future_changes_a_decision(name):
    scenarios = list(playable(name))
    assert scenarios
    for scenario in scenarios:
        instances = [scenario.sample(seed) for seed in range(5)]
        together = play(load_policy(name), scenario, range(5), instances, traced=5).traces[3]
        alone = run_episode(name, scenario, seed=3)
        assert np.array_equal(alone.rewards, together.rewards)
        assert 0 < alone.revenue <= olp_gym.hindsight(instances[3]).value

        past, future, half = instances[3], instances[4], instances[3].n // 2
        spliced = joined([past.select(slice(half)), future.select(slice(half, None))], past.capacity)
        changed = play(load_policy(name), scenario, [3], [spliced], traced=1).traces[0]
        assert np.array_equal(changed.rewards[:half], alone.rewards[:half])


def test_with_outcomes_neither_the_batch_nor_an_unknown_outcome_changes_a_decision():
    scenario, played = load_scenario("overbooking:n=40,spokes=1", history=2), []
    instances = [scenario.sample(seed) for seed in range(3)]
    shown, late = instances[2], instances[2].outcomes.known_at > 20
    pay, demand, cost, capacity, known_at = shown.outcomes.arrays
    other = olp_gym.Outcomes(pay * ~late, demand * ~late[:, None], cost, capacity / 2, np.where(late, 40, known_at))
    changed = Instance(shown.bids, shown.demand, shown.capacity, True, outcomes=other)
    for name in [*POLICIES, "resolve:overbook=0.3", "generalist:overbook=0.3"]:
        try:
            alone = run_episode(name, scenario, seed=2)
        except NotApplicable:
            continue
        played.append(name)
        together = play(load_policy(name), scenario, range(3), instances, traced=3).traces[2]
        assert np.array_equal(alone.rewards, together.rewards), name
        again = play(load_policy(name), scenario, [2], [changed], traced=1).traces[0]
        assert np.array_equal(again.fractions[:21], alone.fractions[:21]), name
        assert (alone.remaining.min() < 0) == (name in ("dp", "recourse") or "overbook" in name), name
    assert {"recourse", "dp", "rlp", "lagrangian", "forecaster", "scpm", "random"} <= set(played)


EDGES = {
    "zero capacity": Instance([1, 2, 3, 4], np.ones((4, 2)), [0, 0]),
    "zero demand": Instance([1, 2, 3, 4], np.zeros((4, 2)), [1, 1]),
    "negative bids": Instance([-1, -2, -3, -4], np.ones((4, 2)), [1, 1]),
    "all zero": Instance(np.zeros(4), np.zeros((4, 2)), [0, 0]),
    "one bid, one resource": Instance([2], [[1]], [3]),
}


def with_suppliers(plain):
    return Instance(plain.bids, plain.demand, plain.capacity, cost=np.zeros((plain.n, plain.m, plain.m)))


def with_two_options(plain):
    return Instance(np.outer(plain.bids, [1, 0]), plain.demand[:, None] * [[1], [0]], plain.capacity)


@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize("kind", [lambda instance: instance, with_suppliers, with_two_options])
def test_edge_cases(edge, kind):
    instance = kind(EDGES[edge])
    scenario = dataclasses.replace(load_scenario(instance), fixed=False)
    best, played = olp_gym.hindsight(instance).value, 0
    for name in POLICIES:
        try:
            episode = run_episode(name, scenario)
        except NotApplicable:
            continue
        played += 1
        assert episode.revenue <= best + 1e-9
        assert episode.prices is None or np.isfinite(episode.prices).all()
    assert played >= 4


def test_a_policy_is_told_no_more_than_it_declares():
    class Spy:
        def reset(self, problem, rngs):
            self.problem, self.entropy = problem, rngs[0].bit_generator.seed_seq.entropy

        def act(self, observations):
            return np.zeros(len(observations))

    spy = Spy()
    run_episode(spy, "classic:n=5", seed=7)
    assert (spy.problem.horizon, spy.problem.distribution) == (5, None)
    assert spy.entropy > 2**64
    spy.knows = "distribution"
    run_episode(spy, "classic:n=5")
    assert spy.problem.distribution.sample(np.random.default_rng(0)).n == 5
    run_episode(spy, EDGES["zero demand"])
    assert spy.problem.distribution is None


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("m", [1, 4])
def test_one_option_is_the_plain_instance(m, integral):
    def plain(rng):
        drawn = random_instance(rng.integers(10**6), n=60, m=m, returns=m > 1, integral=integral)
        return drawn.select(slice(None), [8] * m)

    def single(rng):
        drawn = plain(rng)
        return Instance(drawn.bids[:, None], drawn.demand[:, None], drawn.capacity, integral)

    played = 0
    for name in [*POLICIES, "resolve:ties=split", "fluid:ties=split"]:
        try:
            expected = run_episode(name, plain)
        except NotApplicable:
            continue
        episode, played = run_episode(name, single), played + 1
        assert np.array_equal(episode.fractions, expected.fractions[:, None]), name
        assert episode.revenue == expected.revenue
    assert played >= 10
