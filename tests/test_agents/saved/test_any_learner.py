"""`agents.save` of any network: it earns what the user's own loop earns, wherever an agent can play."""

import json
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import QRDQN, MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

import agents
import olp_gym
from learners import (
    FIRST_SEED,
    KINDS,
    Attending,
    Lively,
    Remembering,
    batch,
    own_loop,
    plain,
    sine_network,
    sizes,
    used,
)
from olp_gym import ModelPolicy, OLPError, evaluate
from olp_gym.envs.batched import batched_env
from olp_gym.envs.sb3 import SB3VecEnv
from support import ROOT, feed

SMALL = KINDS["bundle"]
every_problem = pytest.mark.parametrize(("kind", "discrete"), [(k, d) for k in KINDS for d in (True, False)])


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def assert_earns(policy, scenario, expected):
    [row] = evaluate(policy, scenario, len(expected))
    assert (row.error, row.warning) == (None, None)
    assert row.revenue == pytest.approx(expected, rel=1e-4)
    assert 0 < row.revenue.sum() != row.greedy.sum()


def card(folder):
    return json.loads((folder / "agent.json").read_text())


@every_problem
def test_layer_norm_and_attention(kind, discrete, tmp_path):
    envs = used(batch(KINDS[kind], discrete))
    module = Attending(*sizes(envs))
    folder = agents.save(module, tmp_path, env=envs)
    assert module.training
    assert_earns(folder, KINDS[kind], own_loop(envs, module.eval()))


@every_problem
def test_a_gru(kind, discrete, tmp_path):
    envs = used(batch(KINDS[kind], discrete))
    module, first = Remembering(*sizes(envs)), torch.full((1, 3, 6), 0.3)
    live, folder = ModelPolicy(module, env=envs, state=first), agents.save(module, tmp_path, env=envs, state=first)
    expected = own_loop(batch(KINDS[kind], discrete), module, first)
    for policy in (folder, live):
        assert_earns(policy, KINDS[kind], expected)


@every_problem
def test_a_graph_made_without_torch(kind, discrete, tmp_path):
    envs = used(batch(KINDS[kind], discrete))
    function = sine_network(tmp_path / "net.onnx", *sizes(envs), rows="batch" if discrete else 2)
    assert_earns(agents.save(tmp_path / "net.onnx", tmp_path / "a", env=envs), KINDS[kind], own_loop(envs, function))


def stirred(model):
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.7)
    return model


def loop_of(model, scenario, discrete, normalise=np.asarray):
    def decide(observations, state):
        masks = {"action_masks": envs.action_masks()} if isinstance(model, MaskablePPO) else {}
        return model.predict(normalise(observations), state or None, deterministic=True, **masks)[0], ()

    def remember(observations, state):
        return model.predict(normalise(observations), state or None, deterministic=True)

    envs = batch(scenario, discrete)
    return own_loop(envs, remember if isinstance(model, RecurrentPPO) else decide, ())


@every_problem
def test_recurrent_ppo_under_vec_normalize(kind, discrete, tmp_path):
    envs = VecNormalize(SB3VecEnv(batch(KINDS[kind], discrete, autoreset_mode="SameStep")))
    small = {"lstm_hidden_size": 8, "net_arch": [8]}
    model = RecurrentPPO(
        "MlpLstmPolicy", envs, n_steps=16, batch_size=48, n_epochs=1, seed=FIRST_SEED, policy_kwargs=small
    )
    folder = agents.save(stirred(model.learn(48)), tmp_path)
    expected = loop_of(model, KINDS[kind], discrete, envs.normalize_obs)
    for policy in (folder, model):
        assert_earns(policy, KINDS[kind], expected)


class Extractor(BaseFeaturesExtractor):
    def __init__(self, space):
        super().__init__(space, 4)
        self.layers = nn.Sequential(nn.Linear(space.shape[0], 4), nn.LayerNorm(4), Lively(4, 4), nn.LayerNorm(4))

    def forward(self, observations):
        return self.layers(observations)


@pytest.mark.parametrize(("kind", "discrete"), [(PPO, False), (SAC, False), (MaskablePPO, True), (QRDQN, True)])
def test_a_custom_extractor(kind, discrete, tmp_path):
    envs = SB3VecEnv(batch(KINDS["options"], discrete, autoreset_mode="SameStep"))
    network = {"features_extractor_class": Extractor, "net_arch": [8]}
    model = stirred(kind("MlpPolicy", envs, seed=FIRST_SEED, policy_kwargs=network))
    assert_earns(agents.save(model, tmp_path), KINDS["options"], loop_of(model, KINDS["options"], discrete))
    assert card(tmp_path)["format"] == 4


class Cell(nn.Module):
    def __init__(self, inputs, outputs):
        super().__init__()
        self.cell, self.head = nn.LSTMCell(inputs, 3), Lively(3, outputs)

    def forward(self, observations, state):
        state = self.cell(observations, state)
        return self.head(state[0]), state


@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 3)])
def test_the_state_may_be_that_of_one_episode_or_of_the_batch(shape, tmp_path):
    envs = used(batch(SMALL))
    module = Cell(*sizes(envs))
    folder = agents.save(module, tmp_path, env=envs, state=(torch.zeros(shape), torch.ones(shape)))
    assert_earns(folder, SMALL, own_loop(envs, module, (torch.zeros(3, 3), torch.ones(3, 3))))


class Keyed(Cell):
    def forward(self, observations, state):
        scores, (hidden, held) = super().forward(observations, (state["h"], state["c"]))
        return scores, {"c": held, "h": hidden}


def test_a_dict_as_the_state_goes_by_its_keys(tmp_path):
    envs, first = used(batch(SMALL, discrete=False)), {"h": torch.zeros(3, 3), "c": torch.ones(3, 3)}
    module, seen = Keyed(*sizes(envs)), torch.zeros(3, sizes(envs)[0])
    (cell := Cell(*sizes(envs))).load_state_dict(module.state_dict())
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            cell, (seen, tuple(first.values())), tmp_path / "net.onnx", input_names=["x", "h", "c"], dynamo=False
        )
    sources = {"module": (module, first), "file": (tmp_path / "net.onnx", dict(reversed(first.items())))}
    saved = [agents.save(model, tmp_path / name, env=envs, state=state) for name, (model, state) in sources.items()]
    for folder in saved:
        assert_earns(folder, SMALL, own_loop(envs, module, first))


def test_a_compiled_module(tmp_path):
    envs = used(batch(SMALL))
    module = plain(*sizes(envs))
    assert_earns(agents.save(torch.compile(module, backend="eager"), tmp_path, env=envs), SMALL, own_loop(envs, module))


def test_a_wrapper_whose_work_the_module_does_is_named_and_fresh_statistics_are_refused(tmp_path):
    vector = gym.wrappers.vector
    envs = vector.TransformObservation(normalised := vector.NormalizeObservation(batch(SMALL)), lambda x: x.clip(-1, 1))
    module, inside = nn.Sequential(nn.Hardtanh(), plain(*sizes(envs))), ["TransformObservation"]
    envs.reset(seed=FIRST_SEED)
    with pytest.raises(OLPError, match="env has made no step"):
        agents.save(module, tmp_path, env=envs, inside=inside)
    with pytest.raises(OLPError, match=r"pass inside=\['TransformObservation'\]"):
        agents.save(module, tmp_path, env=used(envs, 20))
    agents.save(module, tmp_path, env=vector.DictInfoToList(envs), inside=inside)
    normalised.update_running_mean = False
    assert_earns(tmp_path, SMALL, own_loop(envs, module[1]))


class Formula(nn.Module):
    def __init__(self, inputs, formula, layer=None):
        super().__init__()
        self.first, self.formula, self.layer = nn.Linear(inputs, 12), formula, layer

    def forward(self, observations):
        return torch.sin(9 * self.formula(self.first(observations), self.layer).flatten(1)[:, :2])


def with_one_changed(x, _):
    x = x.clone()
    x[:, 0] = x[:, 3]
    return x


FORMULAS = {
    "len": (lambda x, _: x.reshape(len(x), 2, 6).amax(2), None),
    "convolution": (lambda x, f: f(x.reshape(-1, 2, 6)).sum(2), lambda: nn.Conv1d(2, 4, 2, 2, 1, 2, groups=2)),
    "image": (lambda x, f: f(x.reshape(-1, 1, 3, 4)).mean((2, 3)), lambda: nn.Conv2d(1, 2, (2, 3), padding=(1, 0))),
    "both ways": (
        lambda x, f: f(x.reshape(-1, 4, 3))[0][:, 1, 1:],
        lambda: nn.LSTM(3, 2, 2, bidirectional=True, batch_first=True),
    ),
    "rnn": (lambda x, f: f(x.reshape(-1, 4, 3))[0][:, -1], lambda: nn.RNN(3, 2, batch_first=True)),
    "einsum": (lambda x, _: torch.einsum("bij,bkj->bik", x.reshape(-1, 3, 4), x.reshape(-1, 3, 4).cos()), None),
    "batch norm": (
        lambda x, f: f(x),
        lambda: nn.Sequential(nn.BatchNorm1d(12), nn.Mish(), nn.GroupNorm(2, 12), nn.PReLU()),
    ),
    "sort": (lambda x, _: x.sort(1)[0].cumsum(1).log_softmax(1), None),
    "assignment": (with_one_changed, None),
    "squeeze": (lambda x, _: x[:, :, None].squeeze(), None),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_other_layers(name, tmp_path):
    envs, (formula, layer) = used(batch(SMALL)), FORMULAS[name]
    module = Formula(sizes(envs)[0], formula, layer and layer()).eval()
    [row] = evaluate(agents.save(module, tmp_path, env=envs), SMALL, 3)
    assert row.revenue == pytest.approx(own_loop(envs, module), rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda x, _: x if x[0, 0] > x[0, 1] else -x, "export differs from the model"),
        (lambda x, _: x - x.mean(0), "export differs from the model|depends on the other episodes"),
        (lambda x, _: x + torch.randn_like(x), "cannot use the operator 'RandomNormalLike'"),
        (lambda x, _: torch.as_tensor(np.tanh(x.detach().numpy())), "export differs|has 0 inputs"),
        (lambda x, _: x[:, 99], "fails on observations of shape"),
    ],
)
def test_a_module_that_its_export_would_not_equal_is_refused(formula, message, tmp_path):
    envs = used(batch(SMALL))
    module = Formula(sizes(envs)[0], formula)
    module.first.weight.data[1], module.first.bias.data[:2] = -module.first.weight.data[0], 0
    module.first.weight.data[:2, -1] = torch.tensor([9.0, -9.0])
    module.first.bias.data[:2] = torch.tensor([-4.5, 4.5])  # the first is larger until about half of the time is left
    with pytest.raises(OLPError, match=message):
        agents.save(module, tmp_path / "agent", env=envs)
    assert not (tmp_path / "agent").exists()


def test_what_is_missing_is_named(tmp_path):
    envs = used(batch(SMALL))
    with pytest.raises(OLPError, match="pass env="):
        agents.save(plain(*sizes(envs)), tmp_path)
    with pytest.raises(OLPError, match="must be an olp-gym environment"):
        agents.save(plain(*sizes(envs)), tmp_path, env=gym.make("CartPole-v1"))
    with pytest.raises(OLPError, match="with this state"):
        agents.save(Remembering(*sizes(envs)), tmp_path, env=envs, state=torch.zeros(5))
    with pytest.raises(OLPError, match="no action of Discrete"):
        agents.save(plain(sizes(envs)[0], 5), tmp_path, env=envs)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync", "async"])
def test_the_card_has_what_the_environments_counted(mode, tmp_path):
    envs = used(gym.make_vec("olp/classic-short-regret-v0", 2, mode, m=3, n=25), steps=30)  # one of them only resets
    found = card(agents.save(plain(*sizes(envs)), tmp_path, env=envs))
    envs.close()
    assert (found["steps"], found["seed"], found["scenarios"][0]["seeds"]) == (58, 2**31, [2**31, 2**31 + 1])
    assert "its training drew" in evaluate(tmp_path, SMALL, 2, seed=FIRST_SEED)[0].warning


def test_gymnasiums_batched_wrappers_and_their_statistics_are_kept(tmp_path):
    vector = gym.wrappers.vector
    inner = vector.NormalizeObservation(olp_gym.VectorScaledObservation(batched_env(SMALL, 3)))
    envs = used(vector.ClipAction(vector.RescaleAction(inner, -1.0, 2.0)), 20)
    module = plain(*sizes(envs))
    live, folder = evaluate(ModelPolicy(module, env=envs), SMALL, 3)[0], agents.save(module, tmp_path, env=envs)
    inner.update_running_mean = False
    assert_earns(folder, SMALL, expected := own_loop(envs, module))
    assert live.revenue == pytest.approx(expected, rel=1e-4)


def test_masks_and_the_price_features(tmp_path):
    envs = used(batch("bundles:n=60"))
    module = plain(*sizes(envs))
    masked = own_loop(envs, lambda seen: np.where(envs.action_masks(), module(torch.as_tensor(seen)), -np.inf))
    assert masked != pytest.approx(own_loop(envs, module))
    assert_earns(
        agents.save(module, tmp_path / "a", env=used(batch("bundles:n=60")), masked=True), "bundles:n=60", masked
    )
    priced = used(agents.price_aware(batched_env(SMALL, 3)))
    module, first = Remembering(*sizes(priced)), torch.zeros(1, 3, 6)
    folder = agents.save(module, tmp_path / "b", env=priced, state=first)
    other = "classic-short:m=5,n=30"
    assert_earns(
        folder,
        other,
        own_loop(agents.VectorThresholdAction(agents.VectorPriceFeatures(batched_env(other, 3))), module, first),
    )


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    for seed in range(2):
        torch.manual_seed(seed)
        envs = used(batch(SMALL, discrete=False))
        agents.save(Remembering(*sizes(envs)), folder / f"seed-{seed}", env=envs, state=torch.zeros(1, 1, 6))
    return folder


def test_no_decision_depends_on_the_company_to_the_last_bit(seeds):
    [together] = evaluate(seeds / "seed-0", SMALL, 70)
    assert [olp_gym.run_episode(seeds / "seed-0", SMALL, seed).revenue for seed in (0, 69)] == together.revenue[::69]


def test_it_plays_without_torch_in_seeds_jobs_verify_and_an_allocator(seeds, tmp_path):
    [row] = evaluate(seeds, SMALL, 3, out=tmp_path, jobs=2)
    assert (row.training_seeds, row.warning) == ([0, 1], None)
    code = f"""
import olp_gym, sys
assert [finding.problem for finding in olp_gym.verify({str(tmp_path)!r})] == [None]
assert not {{"torch", "stable_baselines3"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)
    instance, allocator = olp_gym.load_scenario(SMALL).sample(0), olp_gym.Allocator(seeds / "seed-1", scenario=SMALL)
    feed(allocator, instance, slice(9))
    allocator.save(tmp_path / "state")
    feed(later := olp_gym.Allocator.load(tmp_path / "state"), instance, slice(9, None))
    assert later.revenue == pytest.approx(row.revenue_by_training_seed[1][0], rel=1e-12)
    assert [each.policy for each in olp_gym.run_suite([SMALL, "airline"], [seeds], episodes=1).skipped] == [str(seeds)]


def test_an_entry_of_format_4_plays_as_it_did():
    findings = olp_gym.verify(ROOT / "tests" / "fixtures" / "entry-format-4")
    assert [finding.problem for finding in findings] == [None]
