"""OnlineMatching-v0 is the same game as its bids shown as options, in a smaller observation."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import sparse

import olp_gym
from olp_gym import Instance, NotApplicable, OLPError, Scenario, run_episode
from support import linprog_value


def bids(rng, compact, is_graph=False, integral=True):
    values = (rng.random((40, 5)) < 0.4) * (1.0 if is_graph else rng.uniform(0.2, 1, (40, 5)))
    return Instance.matching(values, [2, 3, 5, 1, 4], None if is_graph else values, integral, compact)


def scenario(compact, **settings):
    return Scenario("five", lambda rng: bids(rng, compact, **settings), past=2)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize("name", list(olp_gym.list_policies()))
def test_a_policy_earns_what_it_earns_on_options(name, integral):
    """Only those that need a graph get one: its LP has many duals, of which the two solvers find different ones."""
    settings = {"integral": integral, "is_graph": name in ("swor", "regularized-greedy")}
    spec = f"{name}:samples=30" if settings["is_graph"] else name
    try:
        expected = run_episode(spec, scenario(False, **settings), seed=1)
    except NotApplicable:
        with pytest.raises(NotApplicable):
            run_episode(spec, scenario(True, **settings), seed=1)
        return
    assert run_episode(spec, scenario(True, **settings), seed=1).fractions == pytest.approx(expected.fractions)


def test_the_observation_has_three_numbers_a_resource():
    instance = Instance.matching([[2, 0, 3], [1, 1, 0]], [1, 4, 5], demand=[[1, 9, 2], [1, 1, 9]], compact=True)
    env = gym.make("OnlineMatching-v0", scenario=instance)
    assert env.reset(seed=0)[0].tolist() == [2, 0, 3, 1, 0, 2, 1, 4, 5, 2]
    observation, reward, *_ = env.step([0.5, 0, 0.5])
    assert (observation.tolist(), reward) == ([1, 1, 0, 1, 1, 0, 0.5, 4, 4, 1], 2.5)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_keeps_gymnasiums_contract_and_released_scenarios_keep_their_observation():
    env = gym.make("OnlineMatching-v0", scenario="adwords:n=30")
    check_env(env.unwrapped)
    m = env.action_space.shape[0]
    assert env.observation_space.shape == (3 * m + 1,)
    assert gym.make("OnlineAssignment-v0", scenario="adwords:n=30").observation_space.shape == (4 + 4 * m + m + 1,)
    with pytest.raises(OLPError, match="resource"):
        gym.make("OnlineMatching-v0", scenario="bundles")


def test_the_batch_equals_single_environments():
    batch, actions = gym.make_vec("OnlineMatching-v0", 3, scenario=scenario(True)), np.random.default_rng(0)
    singles = gym.make_vec("OnlineMatching-v0", 3, "sync", scenario=scenario(True))
    assert np.array_equal(batch.reset(seed=4)[0], singles.reset(seed=4)[0])
    for action in actions.random((90, 3, 5), np.float32):
        for ours, theirs in zip(batch.step(action)[:4], singles.step(action)[:4], strict=True):
            assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("is_graph", [True, False])
def test_the_regret_rewards_add_up_to_the_regret_under_the_wrappers(is_graph):
    env = gym.make("OnlineMatching-v0", scenario=scenario(True, is_graph=is_graph))
    env = olp_gym.RegretReward(olp_gym.DiscreteAction(olp_gym.PacedObservation(env)))
    env.reset(seed=2)
    choices = np.random.default_rng(0).integers(env.action_space.n, size=40)
    steps = [env.step(choice) for choice in choices]
    plain = olp_gym.DiscreteAction(gym.make("OnlineMatching-v0", scenario=scenario(True, is_graph=is_graph)))
    plain.reset(seed=2)
    revenue = sum(plain.step(choice)[1] for choice in choices)
    best = linprog_value(bids(np.random.default_rng(2), False, is_graph))
    assert max(step[1] for step in steps) <= 1e-9
    assert -sum(step[1] for step in steps) == pytest.approx(best - revenue)


def test_thousands_of_resources_are_played_and_drawn():
    graph = sparse.random_array((50, 2220), density=0.002, rng=0).sign()
    env = gym.make("OnlineMatching-v0", scenario=Instance.matching(graph, np.ones(2220)), render_mode="rgb_array")
    assert env.reset(seed=0)[0].shape == (6661,)
    first = env.render()
    env.step(np.ones(2220))
    assert first.shape == env.render().shape
    assert (first != env.render()).any()
