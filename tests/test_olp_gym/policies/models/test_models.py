"""Each way to train a model gives the revenue of the loop that its user would write, or is refused."""

import copy

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC, TD3
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import agents
import olp_gym
from olp_gym import ModelPolicy, OLPError, evaluate
from olp_gym.envs.sb3 import SB3VecEnv

SMALL, SEEDS = "classic:n=40,m=3,capacity=9", range(3)


def make(scenario=SMALL):
    return gym.make("OnlineTransport-v0" if "transport" in scenario else "OnlineLP-v0", scenario=scenario)


def plain(env):
    return env


def scaled(env):
    return olp_gym.FractionAction(olp_gym.ScaledObservation(env), centred=True)


def trained(algorithm, env):
    """Barely trained, with weights large enough that every input matters."""
    on_policy = algorithm in (PPO, RecurrentPPO, MaskablePPO)
    options = {"n_steps": 25, "batch_size": 25, "n_epochs": 1} if on_policy else {"buffer_size": 99}
    name = "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    model = algorithm(name, env, seed=1, policy_kwargs={"net_arch": [16]}, **options).learn(50)
    if on_policy:
        model.policy.action_net.weight.data *= 30
        model.policy.action_net.bias.data += 0.3
    return model


def by_hand(model, wrap, scenario=SMALL, see=plain):
    revenues = []
    for seed in SEEDS:
        env = wrap(counted := wrappers.RecordEpisodeStatistics(make(scenario)))
        observation, state, done = env.reset(seed=seed)[0], None, False
        while not done:
            mask = {"action_masks": env.get_wrapper_attr("action_masks")()} if isinstance(model, MaskablePPO) else {}
            action, state = model.predict(see(observation), state, deterministic=True, **mask)
            observation, _, done, *_ = env.step(action)
        revenues.append(counted.return_queue[-1])
    assert len(set(revenues)) > 1
    return pytest.approx(revenues, rel=1e-5)


def scored(policy, scenario=SMALL, **options):
    row = evaluate([policy], scenario, len(SEEDS), **options)[0]
    if row.error:
        raise OLPError(row.error)
    return row.revenue


def reloaded(model, folder, **options):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip", **options)


class ShowsLastReward(gym.Wrapper):
    """A user's own wrapper with a state, whose spaces give nothing away."""

    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation + np.float32(0.1 * reward), reward, *rest


LIBRARY_STACKS = {
    "raw": (PPO, plain, SMALL),
    "raw transport": (PPO, plain, "transport:n=30,m=2"),
    "scaled": (SAC, scaled, SMALL),
    "price-aware": (TD3, agents.price_aware, SMALL),
    "price-aware, as long as the raw observation": (PPO, agents.price_aware, "classic:n=40,m=19,capacity=9"),
    "features alone": (PPO, agents.PriceFeatures, SMALL),
    "bins": (DQN, lambda env: wrappers.DiscretizeAction(agents.price_aware(env), 5), SMALL),
    "masked": (MaskablePPO, lambda env: olp_gym.DiscreteAction(olp_gym.ScaledObservation(env)), SMALL),
    "frames": (PPO, lambda env: wrappers.FrameStackObservation(scaled(env), 3), SMALL),
    "rescaled": (PPO, lambda env: wrappers.RescaleAction(olp_gym.ScaledObservation(env), -2.0, 1.0), SMALL),
    "recurrent": (RecurrentPPO, scaled, SMALL),
    "recurrent and price-aware": (RecurrentPPO, agents.price_aware, SMALL),
}


@pytest.mark.parametrize("stack", LIBRARY_STACKS)
def test_every_way_to_pass_a_model_is_right_or_refused(stack, tmp_path):
    algorithm, wrap, scenario = LIBRARY_STACKS[stack]
    model = trained(algorithm, wrap(make(scenario)))
    expected, loaded = by_hand(model, wrap, scenario), reloaded(model, tmp_path)
    for policy in (model, ModelPolicy(model, wrap=wrap), ModelPolicy(loaded, wrap=wrap)):
        assert scored(policy, scenario) == expected
    if algorithm is not RecurrentPPO:
        assert scored(agents.save(model, tmp_path / "agent"), scenario) == expected
        assert scored(agents.save(loaded, tmp_path / "again", wrap=wrap, scenario=scenario), scenario) == expected
    must_work = {"raw": [plain], "scaled": [plain], "price-aware": [agents.ThresholdPolicy]}.get(stack, [])
    for adapter, each in [(plain, loaded), (agents.ThresholdPolicy, model), (agents.ThresholdPolicy, loaded)]:
        try:
            revenue = scored(adapter(each), scenario)
        except OLPError as refusal:
            assert adapter not in must_work and "ModelPolicy" in str(refusal)  # noqa: PT017, PT018
        else:
            assert revenue == expected


def test_weights_in_fortran_order_are_saved_as_they_play(tmp_path):
    model = trained(PPO, scaled(make()))
    layer = model.policy.mlp_extractor.policy_net[0]
    layer.weight.data = layer.weight.data.T.contiguous().T
    assert not layer.weight.is_contiguous()
    assert scored(agents.save(model, tmp_path / "agent")) == by_hand(model, scaled)


def test_a_users_own_wrapper_is_never_guessed(tmp_path):
    def wrap(env):
        return ShowsLastReward(scaled(env))

    model = trained(PPO, wrap(make()))
    assert scored(ModelPolicy(model, wrap=wrap)) == by_hand(model, wrap)
    assert scored(ModelPolicy(model, wrap=scaled)) != by_hand(model, wrap)
    with pytest.raises(OLPError, match=r"ShowsLastReward.*wrap="):
        scored(model)
    with pytest.raises(OLPError, match="cannot hold the wrapper ShowsLastReward"):
        agents.save(model, tmp_path / "agent", wrap=wrap)
    assert not (tmp_path / "agent").exists()

    model = trained(PPO, wrappers.TransformObservation(make(), lambda observation: observation / 7, None))
    with pytest.raises(OLPError, match="cannot be known"):
        scored(reloaded(model, tmp_path))
    with pytest.raises(OLPError, match="trained under TransformObservation"):
        scored(ModelPolicy(model, wrap=plain))


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize("wrap", [plain, scaled, agents.price_aware])
def test_vec_normalize_is_applied_frozen_or_asked_for(algorithm, wrap, tmp_path):
    env = VecNormalize(DummyVecEnv([lambda: wrap(make())]), clip_obs=1.5)
    model, count = trained(algorithm, env), env.obs_rms.count
    expected, loaded = by_hand(model, wrap, see=env.normalize_obs), reloaded(model, tmp_path)
    env.save(file := tmp_path / "statistics.pkl")
    for policy in (
        model,
        copy.deepcopy(ModelPolicy(model, wrap=wrap)),
        ModelPolicy(loaded, wrap=wrap, statistics=file),
        ModelPolicy(loaded, wrap=lambda env: VecNormalize.load(file, DummyVecEnv([lambda: wrap(env)]))),
        agents.save(model, tmp_path / "agent"),
    ):
        assert scored(policy) == expected
    assert env.obs_rms.count == count
    for way in (None, wrap, lambda env: VecNormalize(DummyVecEnv([lambda: wrap(env)]))):
        with pytest.raises(OLPError, match="statistics="):
            scored(ModelPolicy(loaded, wrap=way))


def test_normalize_observation_keeps_the_statistics_of_training(tmp_path):
    env = wrappers.NormalizeObservation(make())
    model = trained(PPO, env)
    env.update_running_mean = False
    expected, loaded = by_hand(model, plain, see=env.observation), reloaded(model, tmp_path)
    for policy in (
        model,
        ModelPolicy(model, wrap=wrappers.NormalizeObservation),
        ModelPolicy(loaded, wrap=wrappers.NormalizeObservation, statistics=env.obs_rms),
        agents.save(model, tmp_path / "agent"),
    ):
        assert scored(policy) == expected
    with pytest.raises(OLPError, match="statistics="):
        scored(ModelPolicy(loaded, wrap=wrappers.NormalizeObservation))
    two = DummyVecEnv([lambda: wrappers.NormalizeObservation(make())] * 2)
    with pytest.raises(OLPError, match="statistics of its own"):
        scored(trained(PPO, two))


def test_batched_wrappers_and_other_processes():
    def wrap(envs):
        batch = olp_gym.VectorFractionAction(olp_gym.VectorScaledObservation(envs), centred=True)
        return VecNormalize(VecFrameStack(SB3VecEnv(batch), 2))

    env = wrap(gym.make_vec("OnlineLP-v0", 2, scenario=SMALL, autoreset_mode="SameStep"))
    model = trained(PPO, env)

    def stacked(env):
        return wrappers.FlattenObservation(wrappers.FrameStackObservation(scaled(env), 2, padding_type="zero"))

    expected = by_hand(model, stacked, see=env.normalize_obs)
    for policy in (ModelPolicy(model, wrap=wrap), ModelPolicy(model, wrap=scaled), model):
        assert scored(policy) == expected
    assert scored(model, jobs=2) == expected


@pytest.mark.parametrize("discrete", [False, True])
def test_a_torch_module(discrete):
    def wrap(env):
        return olp_gym.DiscreteAction(olp_gym.ScaledObservation(env)) if discrete else scaled(env)

    class Hand:
        def predict(self, observation, state, deterministic):
            output = module[2](module[0](torch.tensor(observation))).detach().numpy()
            return output.argmax() if discrete else output, None

    torch.manual_seed(3)
    module = torch.nn.Sequential(torch.nn.Linear(8, 8), torch.nn.Dropout(), torch.nn.Linear(8, 1 + discrete))
    assert scored(ModelPolicy(module, wrap=wrap)) == by_hand(Hand(), wrap)
    assert module[1].training
    for adapter in (plain, ModelPolicy):
        with pytest.raises(OLPError, match="wrap="):
            scored(adapter(module))


def test_wrappers_cannot_reach_a_later_bid():
    seen = []

    class Peeks(gym.ObservationWrapper):
        def observation(self, observation):
            seen.append(self.unwrapped.episodes.bids.tables[0, :, 0].copy())
            return observation

    instance = olp_gym.Instance([3, 5, 7], np.ones((3, 1)), [2])
    assert olp_gym.run_episode(ModelPolicy(lambda _: 1.0, wrap=Peeks), instance).revenue == 8
    assert np.array(seen).tolist() == [[3, 0, 0], [3, 5, 0], [3, 5, 7], [3, 5, 7]]
    with pytest.raises(OLPError, match="draws episodes"):
        olp_gym.run_episode(ModelPolicy(lambda _: 1.0, wrap=lambda env: env.scenario.sample(0)), instance)


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [(lambda env: make(), "the env that it is given"), (lambda env: wrappers.TimeLimit(env, 5), "cuts the episode")],
)
def test_wrappers_that_would_play_another_episode_are_refused(wrap, cause):
    with pytest.raises(OLPError, match=cause):
        scored(ModelPolicy(lambda _: 1.0, wrap=wrap))


def test_recording_wrappers_change_nothing():
    def wrap(env):
        return wrappers.RecordEpisodeStatistics(olp_gym.RecordRegret(agents.price_aware(env)))

    assert scored(ModelPolicy(lambda _: 0.2, wrap=wrap)) == scored(agents.ThresholdPolicy(lambda x: x[:, 0] * 0 + 0.2))


def test_an_assumption_is_stated_on_the_row(tmp_path):
    model = trained(PPO, scaled(make()))
    loaded = reloaded(model, tmp_path)
    warnings = [row.warning for row in evaluate([model, ModelPolicy(loaded, wrap=scaled), loaded], SMALL, 1)]
    assert warnings[:2] == [None, None]
    assert "assumed (ScaledObservation" in warnings[2]


def test_a_policy_file_whose_wrap_imports_late(tmp_path):
    (tmp_path / "half.py").write_text("import gymnasium\nwrap = gymnasium.wrappers.ClipAction")
    (tmp_path / "my.py").write_text(
        "import olp_gym\ndef wrap(env):\n    import half\n    return half.wrap(env)\n"
        "mine = olp_gym.ModelPolicy(lambda observation: 7.0, wrap=wrap)"
    )
    assert scored(f"{tmp_path}/my.py:mine") == scored(lambda observation: 1.0)
