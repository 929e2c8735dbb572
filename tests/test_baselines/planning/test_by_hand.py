"""Parts of the planners whose faults would only cost a little revenue, on cases that can be worked out by hand."""

import numpy as np
import pytest

from baselines.planning.base import Levels, money_and_units
from baselines.planning.blend import Blend
from baselines.planning.forecast import PastForecast
from baselines.planning.places import Places
from baselines.planning.rlp import RLP
from baselines.resolving.resolve import Resolve
from olp_gym import Instance, Layout, Problem, load_policy, load_scenario, run_episode
from olp_gym.core.rule import Rule


def singles(offers):
    return Instance(offers, np.ones((len(offers), 1)), [1])


def test_each_past_instance_has_its_own_level():
    levels = Levels([money_and_units(singles(offers)) for offers in ([1, 3], [2, 8, 5], [4, 4])], Layout(1))
    assert levels.update(np.array([8.0, 1, 1, 2]), 1).tolist() == [8, 4, 2]
    assert levels.update(np.array([12.0, 1, 1, 1]), 2).tolist() == [5, 2, 2.5]


def test_fluid_brings_the_past_instances_to_their_common_level():
    problem, past = Problem(2, np.ones(1), Layout(1)), [singles([1, 1]), singles([3, 3])]
    forecast = PastForecast(problem, past, True, Rule(), np.random.default_rng(0))
    assert forecast.levels.update(np.array([6.0, 1, 1, 2]), 1) == pytest.approx([3])


def test_blend_moves_to_its_weight_over_the_first_quarter(monkeypatch):
    monkeypatch.setattr(RLP, "price", lambda self, observations: np.zeros((1, 2)))
    monkeypatch.setattr(Resolve, "price", lambda self, observations: np.ones((1, 2)))
    prices = run_episode(Blend(weight=0.4, futures=1), "classic:n=16,m=2").prices[:, 0]
    assert prices == pytest.approx([0, 0.1, 0.2, 0.3] + [0.4] * 12)


def test_a_future_stays_in_step_to_its_end_and_is_then_outlived():
    estimates = [3.5, 2.5, 2, 1.5, 1.2, 1]
    places = Places([singles([1] * n).with_steps_left(estimates[:n]) for n in (2, 4)], 4, exact=False)
    found = []
    for seen, left in enumerate(estimates):
        places.move(seen, left)
        found.append((places.gone.tolist(), places.living.tolist()))
    assert [gone for gone, _ in found] == [[1, 1], [2, 2], [2, 3], [2, 4], [2, 4], [2, 4]]
    assert [living for _, living in found] == [[True, True]] * 2 + [[False, True]] * 2 + [[True, True]] * 2


def test_lagrangian_values_no_seat_once_the_periods_are_over():
    scenario, policy = load_scenario("airline:n=6,spokes=1"), load_policy("lagrangian:iterations=3")
    instance = scenario.sample(0).with_steps_left([6] * 6)
    policy.reset(scenario.problem(instance, with_distribution=True), [np.random.default_rng(0)])
    for _ in range(9):
        policy.act(np.array([[30.0, 1, 0, 1, 1, 2]]))
    assert policy.prices.tolist() == [[0, 0]]
