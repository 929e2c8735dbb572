"""What is seen of a model's training: its wrappers in any process, its scenarios and its episodes."""

import json
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

import agents
import olp_gym
from olp_gym import ModelPolicy, OLPError, evaluate
from olp_gym.envs.sb3 import SB3VecEnv
from support import ROOT

A, B, C = (f"{name}:n=20,m=2,capacity=3" for name in ("classic", "drift", "heavy-tail"))
FAR = 2**31
FORKED = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": "fork"}}  # it spares each an import


class Flipped(gym.ActionWrapper):
    def action(self, action):
        return 1 - action


def make(scenario=A, **options):
    return olp_gym.ScaledObservation(gym.make("OnlineLP-v0", scenario=scenario, **options))


def paced(env):
    return olp_gym.DiscreteAction(olp_gym.PacedObservation(env))


def trained(env, seed=FAR, algorithm=PPO):
    """Barely trained, with weights large enough that every input matters."""
    if algorithm is DQN:
        return DQN("MlpPolicy", env, buffer_size=200, learning_starts=8, seed=seed).learn(40)
    model = algorithm("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=2, seed=seed).learn(8)
    model.policy.action_net.weight.data *= 100
    return model


def reloaded(model, folder, **options):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip", **options)


def row_of(policy, scenario=A, episodes=3, seed=0, **options):
    row = evaluate([policy], scenario, episodes, seed, **options)[0]
    assert row.error is None
    return row


def classes(policy):
    return [row_of(policy, scenario, 1).knows == "other-scenarios" for scenario in (A, B, C)]


@pytest.mark.parametrize("batch", [SubprocVecEnv, gym.vector.AsyncVectorEnv])
def test_a_users_wrapper_is_seen_in_another_process(batch, tmp_path):
    makers = [lambda: Flipped(make())] * 2
    if batch is SubprocVecEnv:
        env = batch(makers, "fork")
    else:
        env = SB3VecEnv(batch(makers, context="fork", autoreset_mode="SameStep"))
    try:
        model = trained(env, seed=1)
        for use in (row_of, partial(agents.save, out=tmp_path / "refused")):
            with pytest.raises(OLPError, match="trained under Flipped"):
                use(model)
        with pytest.raises(OLPError, match="trained under ScaledObservation, Flipped"):
            agents.save(model, tmp_path / "refused", wrap=olp_gym.ScaledObservation)
        policy = ModelPolicy(model, wrap=lambda env: Flipped(olp_gym.ScaledObservation(env)))
        assert row_of(policy).warning.startswith("it is scored on episodes that its training drew (2 of 3: seeds 1, 2)")
    finally:
        env.close()
    for each, folder in ((model, "closed"), (reloaded(model, tmp_path), "loaded")):
        agent = agents.save(each, tmp_path / folder)
        assert all("assumed (ScaledObservation" in row_of(agent, scenario).warning for scenario in (A, B))
        assert "seeds 1, 2" in row_of(agent).warning


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_a_regret_id_from_other_processes_and_from_a_file(algorithm, tmp_path):
    env = make_vec_env(partial(gym.make, "olp/classic-regret-v0", scenario=A), 2, **FORKED)
    try:
        model = trained(env, algorithm=algorithm)
        model.policy.action_net.weight.data[1] += 1
        loaded, policy, agent = reloaded(model, tmp_path), ModelPolicy(model), agents.save(model, tmp_path / "live")
        copied = pickle.loads(pickle.dumps(policy))
        model.learn(8)  # the look has left the workers in step
    finally:
        env.close()
    expected = list(row_of(ModelPolicy(loaded, wrap=paced)).revenue)
    assert len(set(expected)) > 1
    for each in (copied, agent, loaded, agents.save(loaded, tmp_path / "loaded")):
        row = row_of(each)
        assert list(row.revenue) == pytest.approx(expected)
        assert (row.warning is None) if each in (copied, agent) else "(PacedObservation, DiscreteAction)" in row.warning
    assert classes(agent) == [False, True, True]


def test_statistics_and_bare_environments_are_seen_in_another_process():
    for wrap in (wrappers.NormalizeObservation, lambda env: env):
        maker = lambda wrap=wrap: wrap(gym.make("OnlineLP-v0", scenario=A))  # noqa: E731
        env = SubprocVecEnv([maker], "fork")
        try:
            policy = ModelPolicy(trained(env))
        finally:
            env.close()
        far, near = row_of(policy), row_of(trained(DummyVecEnv([maker])))
        assert (list(far.revenue), far.warning) == (list(near.revenue), None)


def test_environments_with_different_wrappers_are_refused():
    with pytest.raises(OLPError, match="not all have the same wrappers"):
        row_of(trained(DummyVecEnv([make, lambda: Flipped(make())])))


def test_every_scenario_of_a_mixed_batch_is_recorded(tmp_path):
    model = trained(DummyVecEnv([make, partial(make, B), make]), seed=0)
    agent = agents.save(model, tmp_path)
    assert classes(agent) == classes(ModelPolicy(model, "other-scenarios")) == [False, False, True]
    assert [each["seeds"] for each in json.loads((agent / "agent.json").read_text())["scenarios"]] == [[0, 2], [1]]
    assert "(1 of 3: seed 1)" in row_of(agent, B).warning
    assert row_of(agent, C).warning is None


@pytest.mark.parametrize("algorithm", [PPO, DQN])
@pytest.mark.parametrize("way", ["stays", "set_env", "set_env and learn", "load", "load and learn", "and back"])
def test_other_scenarios_is_claimed_only_of_a_model_that_never_moved(algorithm, way, tmp_path):
    first, second = (olp_gym.DiscreteAction(make(scenario)) for scenario in (A, B))
    model = trained(first, algorithm=algorithm)
    if way.startswith("load"):
        model = reloaded(model, tmp_path, env=second)
    elif way != "stays":
        model.set_env(second)
    if "set_env" != way != "load":
        model.learn(40)
    if way == "and back":
        model.set_env(first)
        model.learn(8)
    assert classes(agents.save(model, tmp_path / "unnamed")) == [False, way == "stays", way == "stays"]
    assert classes(agents.save(model, tmp_path / "named", scenario=[A, B])) == [False, False, True]


def test_instances_that_were_given_may_be_of_any_scenario(tmp_path):
    env = DummyVecEnv([make])
    env.set_options({"instance": olp_gym.load_scenario(B).sample(FAR)})
    assert classes(agents.save(trained(env), tmp_path)) == [False, False, False]


@pytest.mark.parametrize("native", [False, True])
def test_episodes_that_training_drew_are_warned_of(native, tmp_path):
    batch = partial(gym.make_vec, "OnlineLP-v0", 8, scenario=A, autoreset_mode="SameStep")
    model = trained(SB3VecEnv(olp_gym.VectorScaledObservation(batch())) if native else DummyVecEnv([make] * 8), seed=0)
    loaded = ModelPolicy(reloaded(model, tmp_path), wrap=olp_gym.ScaledObservation)
    named = agents.save(loaded, tmp_path / "named", scenario=A)
    sure = "it is scored on episodes that its training drew (8 of 10: seeds 0, 1, ..., 7); --seed 8 starts after them"
    for policy in (model, agents.save(model, tmp_path / "live"), named):
        assert row_of(policy, A, 10).warning == sure
        assert row_of(policy, A, 2, 8).warning is row_of(policy, B).warning is None
    for policy in (loaded, agents.save(loaded, tmp_path / "unnamed")):
        assert row_of(policy, A, 10).warning == f"if it was trained on this scenario, {sure}"
        assert row_of(policy, A, 2, 8).warning is None


def test_seeds_are_those_that_the_environment_played():
    env = make_vec_env(make, 2, seed=2)
    env.envs[0].reset(seed=0)  # as `check_env` does: no bid of it is decided
    assert "(2 of 5: seeds 2, 3)" in row_of(trained(env, seed=None), A, 5).warning


def test_a_model_is_warned_of_on_the_rows_that_it_trained_on(tmp_path):
    (log := tmp_path / "log.csv").write_text("price,cpu\n" + "".join(f"{1 + i * i % 37},1\n" for i in range(40)))
    options = {"capacity": 5, "bid_column": "price", "resources": "cpu"}
    model = trained(agents.price_aware(gym.make("OnlineLP-v0", scenario=str(log), rows=":20", **options)))
    for policy in (model, agents.ThresholdPolicy(model)):
        assert "rows that it trained on" in row_of(policy, str(log), 1, rows="10:", **options).warning
        assert row_of(policy, str(log), 1, rows="20:", **options).warning is None


VIEWS = {
    "raw": olp_gym.DiscreteAction,
    "scaled": lambda env: olp_gym.DiscreteAction(olp_gym.ScaledObservation(env)),
    "paced": paced,
    "features": lambda env: olp_gym.DiscreteAction(agents.PriceFeatures(env)),
    "own": lambda env: olp_gym.DiscreteAction(
        wrappers.TransformObservation(env, np.tanh, gym.spaces.Box(-1, 1, env.observation_space.shape, float))
    ),
}


@pytest.mark.parametrize("view", VIEWS)
def test_training_that_stops_at_an_episodes_end_is_not_taken_for_vec_normalize(view, tmp_path):
    wrap = VIEWS[view]
    model = trained(wrap(gym.make("OnlineLP-v0", scenario=A)), algorithm=DQN)
    expected = list(row_of(ModelPolicy(model, wrap=wrap, statistics=False)).revenue)
    assert model.num_timesteps % 20 == 0
    assert list(row_of(ModelPolicy(model, wrap=wrap)).revenue) == expected
    assert list(row_of(ModelPolicy(reloaded(model, tmp_path), wrap=wrap)).revenue) == expected
    normalised = trained(VecNormalize(DummyVecEnv([lambda: wrap(gym.make("OnlineLP-v0", scenario=A))])), algorithm=DQN)
    with pytest.raises(OLPError, match="statistics="):
        olp_gym.run_episode(ModelPolicy(reloaded(normalised, tmp_path), wrap=wrap), A)


def test_nothing_is_guessed_of_a_view_whose_environment_is_at_hand():
    def wrap(env):
        space = gym.spaces.Box(-9, 9, (2,))
        return olp_gym.DiscreteAction(wrappers.TransformObservation(env, lambda x: np.float32(np.tanh(x[:2])), space))

    row_of(ModelPolicy(trained(wrap(gym.make("OnlineLP-v0", scenario=A)), algorithm=DQN), wrap=wrap))


def test_normalised_rewards_need_no_statistics(tmp_path):
    model = trained(
        VecNormalize(DummyVecEnv([lambda: paced(gym.make("OnlineLP-v0", scenario=A))]), norm_obs=False), algorithm=DQN
    )
    assert list(row_of(reloaded(model, tmp_path)).revenue) == list(row_of(model).revenue)


def test_a_stored_card_keeps_its_doubts():
    row = row_of(ROOT / "tests/fixtures/agents-format-3/imported", "hidden-prices:n=60,m=3")
    assert row.knows == "distribution"
    assert "if it was trained on this scenario" in row.warning
    assert "wrappers are assumed" in row.warning
