import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import olp_gym
from olp_gym import OLPError
from support import random_instance

MODES = [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP]


def uneven(rng):
    return random_instance(rng.integers(10**6), n=rng.integers(1, 9))


def assert_same_steps(ours, theirs):
    assert (ours.observation_space, ours.action_space) == (theirs.observation_space, theirs.action_space)
    ours.action_space.seed(0)
    kept = []
    for seed, options in [(3, None), (None, None), ([5, None, 1], {"reset_mask": np.array([True, False, True])})]:
        first, second = (env.reset(seed=seed, options=options and dict(options)) for env in (ours, theirs))
        assert data_equivalence(first, second, exact=True)
        for _ in range(25):
            actions = ours.action_space.sample()
            kept.append((ours.step(actions), theirs.step(actions)))
    assert any(step[2].any() for step, _ in kept)
    for step, expected in kept:  # compared last, so that a reused array would show
        assert data_equivalence(step, expected, exact=True)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("name", "scenario"),
    [("OnlineLP-v0", "hidden-prices:n=6"), ("OnlineTransport-v0", "transport:n=7"), ("OnlineLP-v0", uneven)],
)
def test_it_equals_a_sync_vector_env(name, scenario, mode):
    ours = gym.make_vec(name, 3, scenario=scenario, autoreset_mode=mode)
    assert not isinstance(ours, SyncVectorEnv)
    assert_same_steps(ours, SyncVectorEnv([lambda: gym.make(name, scenario=scenario)] * 3, autoreset_mode=mode))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("name", "scenario"), [("OnlineTransport-v0", "transport:n=7"), ("OnlineLP-v0", uneven)])
def test_the_batched_wrappers_equal_the_single_ones(name, scenario, mode):
    def single():
        return olp_gym.FractionAction(olp_gym.ScaledObservation(gym.make(name, scenario=scenario)), centred=True)

    ours = olp_gym.VectorScaledObservation(gym.make_vec(name, 3, scenario=scenario, autoreset_mode=mode))
    assert_same_steps(
        olp_gym.VectorFractionAction(ours, centred=True), SyncVectorEnv([single] * 3, autoreset_mode=mode)
    )


def test_misuse_names_its_cause_and_loses_nothing():
    envs = gym.make_vec("OnlineLP-v0", 2, scenario="classic:n=1", autoreset_mode="Disabled")
    with pytest.raises(OLPError, match="before reset"):
        envs.step(np.ones((2, 1)))
    envs.reset(seed=0)
    for actions, cause in [([[1], [np.nan]], "environment 1 is NaN"), ([1, 1], "shape")]:
        with pytest.raises(OLPError, match=cause):
            envs.step(actions)
    assert envs.step(np.ones((2, 1)))[2].all()
    with pytest.raises(OLPError, match="after the end"):
        envs.step(np.ones((2, 1)))


@pytest.mark.parametrize(("count", "scenario"), [(10**9, "classic-short"), (100_000, "classic")])
def test_too_many_environments_are_refused(count, scenario):
    with pytest.raises(OLPError, match="limit"):
        gym.make_vec("OnlineLP-v0", count, scenario=scenario)
