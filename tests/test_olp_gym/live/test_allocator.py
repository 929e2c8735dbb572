import dataclasses
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

import olp_gym
from olp_gym import Allocator, Instance, Layout, NotApplicable, OLPError, load_scenario, run_episode
from support import feed, kinds_of_bid, random_instance

POLICIES = [name for name in olp_gym.list_policies() if name != "recourse"]
GRAPH = Instance.matching(np.random.default_rng(0).random((30, 8)) < 0.4, np.full(8, 2), compact=True)
SCENARIOS = ["classic-short", "hidden-prices", "airline", "adwords:n=60", "transport:n=60", "secretary:n=60", GRAPH]


def assert_same(decisions, episode):
    assert np.array_equal([each.fraction for each in decisions], episode.fractions)
    assert np.array_equal([each.reward for each in decisions], episode.rewards)
    assert np.array_equal([each.remaining for each in decisions], episode.remaining)
    assert episode.prices is None or np.array_equal([each.prices for each in decisions], episode.prices)


@pytest.mark.parametrize("policy", ["resolve:ties=split", "random", "dual-descent"])
@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("kind", kinds_of_bid(0))
def test_every_kind_of_bid_is_decided_as_in_an_episode(kind, integral, policy):
    instance = kinds_of_bid(1, integral)[kind]
    allocator = Allocator(policy, instance.capacity, instance.n, integral=integral, seed=7)
    decisions, episode = feed(allocator, instance), run_episode(policy, instance, seed=7)
    assert_same(decisions, episode)
    assert (allocator.revenue, allocator.decided) == (episode.revenue, instance.n)
    assert allocator.revenue != 0
    assert sum(each.used for each in decisions) == pytest.approx(instance.capacity - allocator.remaining)


@pytest.mark.parametrize("name", POLICIES)
def test_every_policy_decides_as_in_an_episode_across_a_save(name, tmp_path):
    history = 2 if getattr(olp_gym.load_policy(name), "knows", None) == "history" else None
    for scenario in (
        load_scenario(s, **{"order": "bootstrap"} if s is GRAPH else {"history": history}) for s in SCENARIOS
    ):
        try:
            episode = run_episode(name, scenario, seed=3)
        except NotApplicable:
            continue
        allocator = Allocator(name, scenario=scenario, seed=3)
        decisions = feed(allocator, episode.instance, slice(20))
        allocator.save(tmp_path / "state")
        allocator = Allocator.load(tmp_path / "state", scenario=scenario if scenario.pool else None)
        assert_same(decisions + feed(allocator, episode.instance, slice(20, None)), episode)
        with pytest.raises(NotApplicable, match="how many bids") if name == "dp" else nullcontext():
            assert feed(allocator, episode.instance, slice(5))[-1].remaining.min() >= 0  # past the horizon
        return
    pytest.fail("it plays none of the scenarios")


@pytest.mark.parametrize("policy", ["rlp", "forecaster"])
def test_a_history_is_used_as_in_an_episode(policy):
    scenario = dataclasses.replace(load_scenario("classic:n=60,m=3", history=3), fixed=True)
    episode = run_episode(policy, scenario, seed=2)
    allocator = Allocator(policy, episode.instance.capacity, 60, scenario.history(2), seed=2)
    assert_same(feed(allocator, episode.instance), episode)
    with pytest.raises(NotApplicable, match="history"):
        Allocator(policy, [1], 5).decide(1, [1])


@pytest.mark.parametrize("policy", ["resolve", "dual-descent", "generalist"])
def test_estimates_of_the_bids_left_are_used_as_in_an_episode(policy, tmp_path):
    instance = random_instance(0).with_steps_left(np.random.default_rng(0).uniform(1, 40, 30))
    allocator = Allocator(policy, instance.capacity, horizon=12.5)
    decisions = feed(allocator, instance, slice(20))
    allocator.save(tmp_path / "state")
    decisions += feed(Allocator.load(tmp_path / "state"), instance, slice(20, None))
    assert_same(decisions, run_episode(policy, instance))


def test_it_never_overdraws_whatever_the_policy_asks():
    allocator = Allocator(lambda observation: 7.0, capacity=[2.5, 10], horizon=2)
    assert [allocator.decide(1, [1, 1]).fraction for _ in range(4)] == [1, 1, 0.5, 0]
    assert allocator.remaining.tolist() == [0, 7.5]


class Recorder:
    """Takes every bid, and gives away what it was told as its prices."""

    def reset(self, problem, rngs):
        self.exact, self.count = problem.exact, 0

    def act(self, observations):
        self.count += 1
        self.prices = [self.exact, self.count, observations[0, -1]]
        if observations[0, 0] == 13:
            raise RuntimeError("unlucky")
        return np.array([np.nan if observations[0, 0] == 14 else 1.0])


def test_a_policy_is_told_when_the_horizon_proves_to_be_an_estimate():
    allocator = Allocator(Recorder(), [9, 9, 9], horizon=2)
    told = [allocator.decide(1, [1, 1, 1]).prices.tolist() for _ in range(4)]
    assert told == [[1, 1, 2], [1, 2, 1], [0, 3, 1], [0, 4, 1]]
    allocator = Allocator(Recorder(), [9, 9, 9], horizon=8)
    told = [allocator.decide(1, [1, 1, 1], left).prices.tolist() for left in (None, 2.5, None, None)]
    assert told == [[1, 1, 8], [0, 2, 2.5], [0, 3, 1.5], [0, 4, 1]]


def test_a_policy_that_fails_on_a_bid_forgets_it():
    allocator = Allocator(Recorder(), [9, 9, 9], horizon=5)
    allocator.decide(1, [1, 1, 1])
    with pytest.raises(RuntimeError, match="unlucky"):
        allocator.decide(13, [1, 1, 1], steps_left=50)
    with pytest.raises(OLPError, match="action is NaN"):
        allocator.decide(14, [1, 1, 1])
    decision = allocator.decide(1, [1, 1, 1])
    assert (decision.prices.tolist(), decision.remaining.tolist()) == ([1, 2, 4], [7, 7, 7])


BAD_BIDS = {
    "bid must be a number": (np.nan, [1, 1, 1, 1]),
    "bid must be at most": (np.inf, [1, 1, 1, 1]),
    "got None": (None, [1, 1, 1, 1]),
    "bid must be an array of numbers": ("dear", [1, 1, 1, 1]),
    r"demand\[2\] is NaN": (1, [1, 1, np.nan, 1]),
    r"has one number as its offer, demand of shape \(4,\) and no cost; got .* shape \(3,\)": (1, [1, 1, 1]),
    "demand must have shape": (1, 1),
    r"got offers of shape \(2,\)": ([1, 2], [1, 1, 1, 1]),
    "steps_left must be at least 1": (1, [1, 1, 1, 1], 0),
    "steps_left must be a number": (1, [1, 1, 1, 1], np.nan),
    r"cost of shape \(4, 2\)": (1, [1, 1, 1, 1], None, np.ones((4, 2))),
}


@pytest.mark.parametrize("before", [0, 10])
def test_a_bad_bid_raises_and_changes_nothing(before):
    instance = random_instance(0)
    allocator = Allocator("resolve:ties=split", instance.capacity, instance.n)
    decisions = feed(allocator, instance, slice(before))
    for message, arguments in BAD_BIDS.items():
        with pytest.raises(OLPError, match=message):
            allocator.decide(*arguments)
    decisions += feed(allocator, instance, slice(before, None))
    assert_same(decisions, run_episode("resolve:ties=split", instance))


def test_a_bid_may_have_fewer_options_but_no_more():
    allocator = Allocator("greedy", [1, 1], 5, layout=Layout(2, options=3))
    assert allocator.decide([2, 5], np.eye(2)).fraction.tolist() == [0, 1, 0]
    with pytest.raises(OLPError, match=r"a bid for 3 options on 2 resources has offers of shape \(3,\)"):
        allocator.decide([1, 2, 3, 4], np.ones((4, 2)))


def test_a_return_has_no_supplier():
    with pytest.raises(OLPError, match="negative on transport"):
        Allocator("greedy", [1, 1], 5).decide(1, [-1], cost=[[0, 0]])


@pytest.mark.parametrize(
    ("message", "arguments"),
    [
        ("needs a capacity and a horizon", {"horizon": None}),
        ("horizon must be at least 1", {"horizon": 0}),
        (r"capacity\[1\] is negative", {"capacity": [1, -1]}),
        ("history must be a list with an Instance", {"history": 3}),
        ("for 1 resources, but capacity has 2", {"history": [Instance([1], [[1]], [1])]}),
        ("leave them out", {"scenario": "airline"}),
        ("unknown option of policy", {"policy": "resolve:evry=2"}),
    ],
)
def test_bad_terms_are_refused_at_once(message, arguments):
    with pytest.raises(OLPError, match=message):
        Allocator(**{"policy": "resolve", "capacity": [1, 1], "horizon": 5} | arguments)


def test_nothing_is_shared_with_the_caller():
    policy, capacity = Recorder(), np.full(3, 9.0)
    first, second = (Allocator(policy, capacity, 5) for _ in range(2))
    capacity[:] = first.decide(1, [1, 1, 1]).remaining[:] = first.remaining[:] = 0
    assert second.decide(1, [1, 1, 1]).prices[1] == 1
    assert first.decide(1, [1, 1, 1]).remaining.tolist() == [7, 7, 7]


def test_threads_sell_each_unit_once():
    allocator = Allocator("greedy", [1500], 2000, integral=True)
    with ThreadPoolExecutor(4) as pool:
        sold = sum(pool.map(lambda _: allocator.decide(1, [1]).fraction, range(2000)))
    assert (sold, allocator.revenue, allocator.decided) == (1500, 1500, 2000)
