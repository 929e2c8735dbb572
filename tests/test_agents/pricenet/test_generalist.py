import json

import numpy as np
import pytest
import torch

import agents
import olp_gym
from agents.features import trends
from agents.pricenet.generalist import OutlookNetwork
from agents.pricenet.network import GATE, checked_network
from agents.pricenet.rehearsal import rehearsal_of
from agents.pricenet.soft_episode import forward
from agents.pricenet.training import add_gradient
from agents.saved.format import SavedAgent
from agents.saved.load import policy_of
from agents.saved.shipped import FOLDER
from agents.training.mix import draw_scenario
from agents.training.run import plan_run
from olp_gym import Instance
from support import random_instance


def stirred():
    torch.manual_seed(0)
    model = OutlookNetwork(24)
    with torch.no_grad():
        for parameter in model.parameters():
            parameter += 0.03 * torch.randn_like(parameter)
        model.last.bias[GATE] = 0.0
    return model


def last_trend(bids, demand):
    instance = Instance(bids, demand, np.sum(demand, axis=0) / 3)
    return rehearsal_of(instance, None, outlook=True).trends[-1]


def test_the_trend_tells_a_change_from_chance():
    rng, time = np.random.default_rng(0), np.linspace(0, 1, 1000)
    demand, noise = 1.0 * (rng.random((1000, 3)) < 0.5), rng.uniform(0.5, 1.5, 1000)
    steady, dearer = (last_trend(demand.sum(axis=1) * noise * level, demand) for level in (1, 1 + time))
    assert abs(steady[0, trends.RATE_EVIDENCE]) < 1 < 2 < dearer[0, trends.RATE_EVIDENCE]
    assert steady[:, trends.RATE] == pytest.approx(1.0, rel=0.06)
    assert dearer[:, trends.RATE] == pytest.approx(1.8, rel=0.06)
    demand[500:, 0] = 0
    passed = last_trend(demand.sum(axis=1) * noise, demand)
    assert passed[0, trends.RECENT_DEMAND] < 0.05 < 0.4 < passed[1, trends.RECENT_DEMAND]
    assert steady[0, trends.DEMAND_MISFIT] < 0.7 < 1.5 < passed[0, trends.DEMAND_MISFIT]


@pytest.mark.parametrize("kind", [{}, {"options": 3}])
def test_the_gradient_through_the_outlook_is_the_slope_of_the_soft_revenue(kind):
    model, episode = stirred(), rehearsal_of(random_instance(0, n=40, **kind), None, outlook=True)
    add_gradient(model, [episode], [forward(model.compiled(), episode, 2.0)], 2.0, [1.0], damped=False)
    slopes = []
    for k in range(GATE + 1):
        with torch.no_grad():
            revenue = []
            for step in (3e-4, -6e-4, 3e-4):
                model.last.bias[k] += step
                revenue.append(forward(model.compiled(), episode, 2.0).revenue)
        slopes.append((revenue[0] - revenue[1]) / 6e-4)
    assert np.abs(slopes).max() > 0.1
    assert -model.last.bias.grad.numpy() == pytest.approx(slopes, rel=0.03, abs=0.02)


def test_it_plays_as_it_was_trained():
    instance, network = random_instance(2, n=150, returns=True), stirred().compiled()
    card = {"algorithm": "generalist", "seed": 0, "steps": 0, "command": "", "layout": None, "scenarios": []}
    played = olp_gym.run_episode(policy_of(SavedAgent(card, network._asdict())), instance)
    assert forward(network, rehearsal_of(instance, None, outlook=True), 1e-9).revenue == pytest.approx(played.revenue)


def test_layers_that_mix_the_two_sizes_are_refused():
    weights = stirred().compiled()._asdict()
    with pytest.raises(ValueError, match="shapes"):
        checked_network(weights | {"first": weights["first"][:28]}, 0)


def test_the_episodes_of_a_scenario_of_the_mix_share_their_resources():
    rng, families = np.random.default_rng(0), set()
    for _ in range(500):
        scenario = draw_scenario(rng)
        first, second = scenario.draw(rng), scenario.draw(rng)
        assert (first.layout, list(first.capacity)) == (second.layout, list(second.capacity))
        families.add(scenario.name)
    assert len(families) == 11


@pytest.mark.parametrize("folder", ["generalist", "generalist-v1"])
def test_the_recorded_command_plans_the_recorded_run(folder):
    card = json.loads((FOLDER / folder / "agent.json").read_text())
    run = plan_run("generalist", card["scenarios"][0]["name"], 0, None, None, None, {})
    assert (run.command, vars(run.settings)) == (card["command"], card["settings"])


def test_the_control_learns_only_constant_weights(tmp_path):
    folder = agents.train("generalist", out=tmp_path, steps=3000, settings={"network": False})
    assert not olp_gym.load_policy(folder).saved.weights["last"].any()


@pytest.mark.parametrize(
    ("scenario", "baseline", "episodes"),
    [
        ("airline", "resolve", 100),
        ("rising", "decoupled", 20),
        ("drift", "mirror-descent", 12),
        ("li-ye-2", "mirror-descent", 20),
        ("bundles", "resolve", 12),
    ],
)
def test_it_beats_the_best_baseline_that_knows_nothing(scenario, baseline, episodes):
    ours, theirs = olp_gym.evaluate(["generalist-v1", baseline], scenario, episodes)
    gain = theirs.regret - ours.regret
    assert gain.mean() > 2 * gain.std() / np.sqrt(episodes)


@pytest.mark.parametrize("kind", [{}, {"options": 3}])
def test_units_do_not_matter(kind):
    instance, units = random_instance(3, n=120, **kind), np.array([1.0, 1024.0, 1 / 64, 8.0])
    scaled = Instance(instance.bids * 4096, instance.demand * units, instance.capacity * units)
    plain, other = (olp_gym.run_episode("generalist-v1", each).revenue for each in (instance, scaled))
    assert other == pytest.approx(4096 * plain, rel=1e-6)


@pytest.mark.parametrize(
    "instance",
    [
        Instance([0, 0, 0], [[0], [0], [0]], [1]),
        Instance([-1, -2, 3], [[1, 0], [0, 1], [1, 0]], [5, 0]),
        Instance([1, 2, 3], [[1], [1], [1]], [0]),
    ],
)
def test_an_empty_or_worthless_market_has_finite_features(instance):
    assert np.isfinite(rehearsal_of(instance, None, outlook=True).trends).all()
    assert olp_gym.run_episode("generalist-v1", instance).revenue == pytest.approx(olp_gym.hindsight(instance).value)
