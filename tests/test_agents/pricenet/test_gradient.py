import gymnasium as gym
import numpy as np
import pytest
import torch

import olp_gym
from agents.features.market import snapshot_of
from agents.pricenet.integral_episode import integral_gradient
from agents.pricenet.rehearsal import rehearsal_of
from agents.pricenet.soft_episode import forward
from agents.pricenet.training import TorchNetwork, add_gradient
from agents.saved.format import SavedAgent
from agents.saved.load import policy_of
from support import random_instance


def stirred(resources):
    torch.manual_seed(0)
    model = TorchNetwork(16, resources)
    with torch.no_grad():
        for parameter in model.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
    return model


def policy(model):
    card = {"algorithm": "pricenet", "seed": 0, "steps": 0, "command": "", "layout": None, "scenarios": []}
    return policy_of(SavedAgent(card, model.compiled()._asdict()))


@pytest.mark.parametrize(
    ("kind", "prior"),
    [({}, False), ({}, True), ({"suppliers": 2}, True), ({"options": 3}, False), ({"options": 3}, True)],
)
def test_the_gradient_is_the_slope_of_the_soft_revenue(kind, prior):
    instance = random_instance(0, n=40, **kind)
    model = stirred(len(instance.capacity) if prior else 0)
    episode = rehearsal_of(instance, snapshot_of(instance) if prior else None)
    add_gradient(model, [episode], [forward(model.compiled(), episode, 2.0)], 2.0, [1.0], damped=False)
    slopes = []
    for k in range(8):
        with torch.no_grad():
            revenue = []
            for step in (3e-4, -6e-4, 3e-4):
                model.last.bias[k] += step
                revenue.append(forward(model.compiled(), episode, 2.0).revenue)
        slopes.append((revenue[0] - revenue[1]) / 6e-4)
    assert np.abs(slopes).max() > 0.1
    assert -model.last.bias.grad.numpy() == pytest.approx(slopes, rel=0.03, abs=0.02)


@pytest.mark.parametrize("prior", [False, True])
def test_compiled_prices_equal_torch(prior):
    instance = random_instance(1, n=60)
    model = stirred(4 if prior else 0)
    tape = forward(model.compiled(), rehearsal_of(instance, snapshot_of(instance) if prior else None), 3.0)
    order, steps = tape.resources.argsort(), np.repeat(np.arange(60), np.diff(tape.starts))
    expected = model(torch.from_numpy(tape.rows[order]), tape.resources[order]).detach().numpy()
    assert len(order) > 50
    assert tape.prices[steps, tape.resources][order] == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_a_soft_episode_settles_as_the_environment_does():
    instance, model = random_instance(2, n=60, returns=True), stirred(0)
    tape = forward(model.compiled(), rehearsal_of(instance, None), 1.0)
    env = gym.make("OnlineLP-v0", scenario=instance)
    env.reset()
    for t, demand in enumerate(instance.demand):
        fraction = (
            (tape.stock[t] - tape.stock[t + 1]) @ demand / (demand @ demand) if demand.any() else instance.bids[t] > 0
        )
        observation = env.step([fraction])[0]
        assert olp_gym.fields(observation).remaining == pytest.approx(tape.stock[t + 1], abs=1e-9)
    hard = forward(model.compiled(), rehearsal_of(instance, None), 1e-9).revenue
    assert hard == pytest.approx(olp_gym.run_episode(policy(model), instance).revenue)


def test_a_reversed_decision_measures_what_the_seat_was_worth():
    instance, model = olp_gym.Instance([5, 9], [[1], [1]], [1], integral=True), stirred(0)
    rows, resources, by_price = integral_gradient(model.compiled(), rehearsal_of(instance, None), 1000.0, 0.5)
    prices = model(torch.from_numpy(rows), resources).detach().numpy()
    assert prices[0] < 9
    assert by_price[0] > 0  # the later bid would have paid 9, so the first price must rise


def test_a_reversed_choice_measures_what_the_option_cost():
    instance, model = olp_gym.Instance.matching([[5, 4], [9, 0]], [1, 1], integral=True), stirred(0)
    free = model.compiled()._replace(last=np.zeros((16, 8), np.float32), last_bias=-np.eye(8, dtype=np.float32)[0])
    _, resources, by_price = integral_gradient(free, rehearsal_of(instance, None), 1000.0, 0.5)
    assert list(resources[:2]) == [0, 1]
    assert by_price[0] == -by_price[1] > 0  # the first bid took what only the second could pay 9 for


def test_the_soft_choice_overdraws_nothing_and_hardens_into_the_rule():
    instance, model = random_instance(4, n=80, options=3), stirred(0)
    ample = olp_gym.Instance(instance.bids, instance.demand, instance.capacity * 100)
    hard = forward(model.compiled(), rehearsal_of(ample, None), 1e-9).revenue
    assert hard == pytest.approx(olp_gym.run_episode(policy(model), ample).revenue)
    assert 0 < forward(model.compiled(), rehearsal_of(instance, None), 1.0).revenue < olp_gym.hindsight(instance).value
