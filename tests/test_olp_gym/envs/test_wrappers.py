import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import agents
import olp_gym
from olp_gym import DiscreteAction, Instance, OLPError, RecordRegret
from support import random_instance

STACKS = {
    "plain": [],
    "scaled": ["ScaledObservation", "FractionAction", "RecordRegret"],
    "priced": ["PriceFeatures", "ThresholdAction", "ShapedReward", "RecordRegret"],
    "discrete": ["RecordRegret", "PriceFeatures", "DiscreteAction", "ShapedReward"],
}


def stacked(env, stack):
    for name in STACKS[stack]:
        name = f"Vector{name}" if isinstance(env, gym.vector.VectorEnv) else name
        env = getattr(olp_gym if hasattr(olp_gym, name) else agents, name)(env)
    return env


def uneven(rng):
    return random_instance(rng.integers(10**6), n=rng.integers(1, 9))


@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize("limit", [None, 4])
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("name", "scenario"), [("OnlineTransport-v0", "transport:n=7"), ("OnlineLP-v0", uneven)])
def test_a_batch_equals_the_single_ones(name, scenario, mode, limit, stack):
    keywords = {"scenario": scenario, "max_episode_steps": limit}
    ours = stacked(gym.make_vec(name, 3, autoreset_mode=mode, **keywords), stack)
    theirs = SyncVectorEnv([lambda: stacked(gym.make(name, **keywords), stack)] * 3, autoreset_mode=mode)
    ours.action_space.seed(0)
    assert data_equivalence(ours.reset(seed=3), theirs.reset(seed=3), exact=True)
    assert ours.np_random_seed == theirs.np_random_seed == (3, 4, 5)
    for _ in range(25):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert data_equivalence(step, theirs.step(actions), exact=True)
        if mode is AutoresetMode.DISABLED and (done := step[2] | step[3]).any():
            assert data_equivalence(*(env.reset(options={"reset_mask": done}) for env in (ours, theirs)), exact=True)
    assert [rng.random() for rng in ours.np_random] == [rng.random() for rng in theirs.np_random]


@pytest.mark.parametrize(("limit", "revenue"), [(None, 4.0), (1, 3.0)])
@pytest.mark.parametrize("outside", [False, True])
def test_regret_is_in_true_money_for_the_instance_played(outside, limit, revenue):
    env = gym.make("olp/classic-v0", m=1, n=9, max_episode_steps=limit)
    env = gym.wrappers.NormalizeReward(agents.ShapedReward(agents.PriceFeatures(env if outside else RecordRegret(env))))
    env = RecordRegret(env) if outside else env
    env.reset(options={"instance": Instance([3, 1, 4], [[1]] * 3, [2])})
    *before, last = (env.step([1.0])[4] for _ in range(limit or 3))
    assert (last["revenue"], last["optimum"], last["regret"]) == pytest.approx((revenue, 7, 7 - revenue))
    assert not any("regret" in info for info in before)


@pytest.mark.parametrize(("integral", "open_"), [(False, [1, 1, 0, 1, 0]), (True, [1, 0, 1, 1, 0])])
def test_accepting_is_masked_where_nothing_can_be_taken(integral, open_):
    env = DiscreteAction(gym.make("OnlineLP-v0", scenario=Instance([1] * 4, [[2], [2], [1], [0]], [3], integral)))
    infos = [env.reset()[1]]
    for expected in open_[:-1]:
        assert env.action_masks().tolist() == [True, bool(expected)]
        infos.append(env.step(1)[4])
        assert (infos[-1]["fraction"] > 0) == expected
    assert [info["action_mask"].tolist() for info in infos] == [[1, accept] for accept in open_]
    assert env.action_space.sample(infos[-1]["action_mask"]) == 0


@pytest.mark.parametrize("action", [2, -1, 0.5, np.nan, None, "yes", [1.0], [0, 1]])
def test_a_bad_choice_is_refused_and_loses_nothing(action):
    env = DiscreteAction(gym.make("olp/classic-v0", n=5))
    env.reset(seed=0)
    with pytest.raises(OLPError, match="0 to reject or 1 to accept"):
        env.step(action)
    assert env.step(np.int64(0))[0][-1] == 4


def test_a_stack_that_would_misread_a_choice_is_refused():
    priced = gym.make("olp/classic-priced-v0", n=5)
    for env in (priced, gym.wrappers.RescaleAction(priced, np.float32(0), np.float32(1))):
        with pytest.raises(OLPError, match="ThresholdAction would misread"):
            DiscreteAction(env)
    with pytest.raises(OLPError, match="VectorThresholdAction would misread"):
        olp_gym.VectorDiscreteAction(gym.make_vec("olp/classic-priced-v0", 2, n=5))


@pytest.mark.parametrize("make", [gym.make, lambda name, **keywords: gym.make_vec(name, 2, **keywords)])
@pytest.mark.parametrize(
    ("name", "keywords", "stack"),
    [(name, {"n": 24}, stack) for name in ("olp/transport-v0", "olp/drift-v0") for stack in STACKS]
    + [("olp/li-ye-2-v0", {"n": 24, "m": 160}, "priced"), ("olp/classic-v0", {"n": 24, "m": 160}, "priced")],
)
def test_a_copy_plays_on_identically(make, name, keywords, stack):
    env = stacked(make(name, **keywords), stack)
    env.action_space.seed(0), env.reset(seed=0)
    for _ in range(17):
        env.step(env.action_space.sample())
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    for _ in range(7):
        action = env.action_space.sample()
        step = env.step(action)
        assert all(data_equivalence(step, other.step(action), exact=True) for other in copies)
    first = env.reset()
    assert all(data_equivalence(first, other.reset(), exact=True) for other in copies)


def test_the_scaled_view_by_hand():
    env = olp_gym.ScaledObservation(
        gym.make("OnlineLP-v0", scenario=olp_gym.Instance([1, 3, 1, 1], [[2], [6], [1], [1]], [8]))
    )
    env.reset()
    assert env.step([1.0])[0] == pytest.approx([np.arcsinh(3), np.arcsinh(6 / 2), 6 / 8, 3 / 4])
