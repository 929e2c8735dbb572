import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import agents
import olp_gym
from agents.saved.shipped import FOLDER
from olp_gym import Instance, OLPError
from support import random_instance

BY_PRICES = ["generalist", *(str(FOLDER / f"{name}-hidden-prices") for name in ("pricenet", "ppo", "premium"))]
TOO_LARGE = Instance([0, 0, 50], [[0], [0], [4]], [3])  # and the first two are ties


def taken(policy):
    return list(olp_gym.run_episode(policy, TOO_LARGE).fractions)


@pytest.mark.parametrize("agent", BY_PRICES[:2])
def test_fit_and_ties_are_those_of_the_rule(agent):
    assert taken(agent)[:2] == [0, 0]
    assert taken(f"{agent}:fit=whole,ties=accept") == [1, 1, 0]


@pytest.mark.parametrize("agent", BY_PRICES)
def test_an_agent_takes_no_part_of_a_bid_if_told_so_and_results_record_it(agent):
    instance = random_instance(0, n=60)
    for spec, parts in ((agent, True), (f"{agent}:fit=whole,ties=split", False)):
        assert (olp_gym.run_episode(spec, instance).fractions % 1 > 1e-6).any() == parts
    parameters = olp_gym.evaluate(f"{agent}:fit=whole", instance, 1)[0].parameters
    assert (parameters["fit"], parameters["ties"]) == ("whole", "reject")


def test_a_model_ends_in_the_rule_under_any_wrappers(tmp_path):
    def model(wrap, around=lambda env: env):
        env = around(DummyVecEnv([lambda: wrap(gym.make("OnlineLP-v0", scenario=TOO_LARGE))]))
        made = PPO("MlpPolicy", env, n_steps=6, batch_size=6, seed=0).learn(6)
        made.policy.action_net.bias.data[:] = -9  # the lowest threshold
        return made

    for index, made in enumerate([model(agents.price_aware), model(agents.price_aware, VecNormalize)]):
        folder = agents.save(made, tmp_path / str(index))
        assert taken(folder) == taken(agents.ThresholdPolicy(made)) == [1, 1, 0.75]
        assert taken(f"{folder}:fit=whole") == taken(agents.ThresholdPolicy(made, fit="whole")) == [1, 1, 0]
    with pytest.raises(OLPError, match="without ThresholdAction"):
        taken(f"{agents.save(model(agents.PriceFeatures), tmp_path / 'direct')}:fit=whole")


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("ppo-raw:fit=whole", "option of policy"),
        (f"{FOLDER / 'ppo-raw'}:fit=whole", "option of"),
        ("generalist:fit=some", "fit"),
        (f"{FOLDER / 'generalist'}:ties=maybe", "^unknown ties"),
        (f"{FOLDER / 'generalist'}:label=x", "option of"),
    ],
)
def test_a_bad_option_is_named(spec, cause):
    with pytest.raises(OLPError, match=cause):
        olp_gym.load_policy(spec)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("agent", [*BY_PRICES, "ppo-raw", str(FOLDER / "pricenet-classic-short")])
def test_one_option_is_a_plain_bid(agent, integral):
    plain = random_instance(1, n=80, m=10, integral=integral)
    single = Instance(plain.bids[:, None], plain.demand[:, None], plain.capacity, integral)
    expected = olp_gym.run_episode(agent, plain).rewards
    assert expected.sum() > 0
    assert np.array_equal(olp_gym.run_episode(agent, single).rewards, expected)
