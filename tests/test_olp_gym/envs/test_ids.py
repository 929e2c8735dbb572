import subprocess
import sys
import warnings
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.utils.env_checker import check_env, data_equivalence

import agents
import olp_gym
from olp_gym.envs.batched import OnlineLPVectorEnv

IDS = [name for name in gym.registry if name.startswith("olp/")]


def test_each_scenario_has_a_plain_a_priced_and_a_regret_id():
    plain = {f"olp/{name}" for name in olp_gym.list_scenarios()}
    assert set(IDS) == plain | {
        f"{suffix}-v".join(name.rsplit("-v", 1)) for name in plain for suffix in ("-priced", "-regret")
    }


@pytest.mark.parametrize("name", IDS)
def test_every_id_keeps_the_contract(name):
    env, batch = gym.make(name), gym.make_vec(name, 2)
    assert env.unwrapped.scenario.name == name.removeprefix("olp/").replace("-priced", "").replace("-regret", "")
    assert isinstance(env, agents.ShapedReward) == ("-priced" in name)
    assert isinstance(env, olp_gym.RegretReward) == ("-regret" in name)
    assert isinstance(batch.unwrapped, OnlineLPVectorEnv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_env(env, skip_render_check=True)
    clean_rl = wrappers.FlattenObservation(wrappers.RecordEpisodeStatistics(gym.make(name)))
    clean_rl = clean_rl if "-regret" in name else wrappers.ClipAction(clean_rl)
    clean_rl = olp_gym.RecordRegret(wrappers.NormalizeReward(wrappers.NormalizeObservation(clean_rl)))
    action = 1 if "-regret" in name else np.full(env.action_space.shape, 0.3, np.float32)

    def play(env, action):
        return [env.reset(seed=1)[0]] + [env.step(action)[0] for _ in range(3)]

    for one, given in [(env, action), (clean_rl, action)]:
        assert data_equivalence(play(one, given), play(gym.make(one.spec), given), exact=True)
    for envs in (batch, gym.make_vec(batch.spec)):
        assert np.array_equal(np.array(play(envs, np.stack([action] * 2)))[:, 0], play(env, action))


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("name", ["OnlineLP-v0", "olp/classic-v0", "olp/classic-priced-v0", "olp/classic-regret-v0"])
def test_an_unknown_keyword_is_our_error_and_pythons(make, name):
    with pytest.raises(TypeError, match=r"unexpected keyword argument 'price'.*Did you mean 'prices'") as caught:
        make(name, price=1)
    assert isinstance(caught.value, olp_gym.OLPError)


def test_torchrl_plays_whole_episodes():
    code = """
from torchrl.envs import GymEnv
for name, keywords in [("olp_gym:OnlineLP-v0", {"num_envs": 2}), ("agents:olp/classic-priced-v0", {})]:
    env = GymEnv(name, n=5, **keywords)
    print(env.rollout(9)["next", "done"].int().squeeze(-1).tolist())
    env.close()
"""
    # In its own process, as TorchRL changes how the whole process starts others.
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    episode = [0, 0, 0, 0, 1]
    assert printed.splitlines()[-2:] == [str([episode] * 2), str(episode)]


@pytest.mark.parametrize("name", ["olp/airline-v0", "olp/airline-regret-v0", "agents:olp/airline-priced-v0"])
def test_a_spec_makes_the_same_environment_again_alone_and_in_a_batch(name):
    env = gym.make(name, n=7)
    spec, first = gym.envs.registration.EnvSpec.from_json(env.spec.to_json()), env.reset(seed=0)[0]
    assert str(again := gym.make(spec)) == str(env)
    assert again.reset(seed=0)[0].tolist() == first.tolist()
    for mode in ("vector_entry_point", "sync"):
        envs = gym.make_vec(spec, 2, mode)
        assert envs.reset(seed=0)[0][0].tolist() == first.tolist()
    assert gym.make_vec(spec, 2, autoreset_mode="SameStep").autoreset_mode is gym.vector.AutoresetMode.SAME_STEP


def test_a_spec_of_release_0_3_gives_each_wrapper_once():
    env = gym.make(replace(gym.spec("olp/airline-regret-v0"), entry_point="olp_gym.envs.regret_reward:regret_env"))
    assert len(env.spec.additional_wrappers) == 3
    assert str(gym.make(env.spec)) == str(gym.make("olp/airline-regret-v0"))


def test_torchrl_takes_the_batch_of_every_id():
    code = """
import agents, gymnasium as gym
from torchrl.envs import GymWrapper
for suffix in ("", "-regret", "-priced"):
    envs = GymWrapper(gym.make_vec(f"olp/airline{suffix}-v0", 2, n=5, autoreset_mode="SameStep"))
    print("episodes:", int(envs.rollout(11, break_when_any_done=False)["next", "done"].sum()))
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.count("episodes: 4\n") == 3
