"""The scripts in examples/, with little training."""

import ast
import json
import runpy

import gymnasium as gym
import numpy as np
import pytest
import torch

import olp_gym
from olp_gym.leaderboard.suites import SUITES
from support import ROOT

SEATS = "small-airline-v0"


def script(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_a_script_uses_only_public_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("olp_gym", "agents", "baselines")):
            assert node.module == "olp_gym.envs.sb3"
        elif isinstance(node, ast.Attribute):
            assert node.attr == "__init__" or not node.attr.startswith("_")


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("sb3_learner", {"algorithm": "ppo"}, 0.7),
        ("sb3_learner", {"algorithm": "a2c"}, 0.7),
        ("sb3_learner", {"algorithm": "dqn"}, 0.7),
        ("sb3_learner", {"algorithm": "sac", "learning_rate": 0.01, "gamma": 0.0}, 0.9),
        ("ppo_memory", {}, 0.7),
    ],
)
def test_a_learner_learns_and_ends_with_an_entry_that_can_be_submitted(name, options, most, tmp_path, monkeypatch):
    monkeypatch.setitem(SUITES, "rl-v0", SUITES["rl-v0"]._replace(episodes={SEATS: 50}))
    monkeypatch.setattr(torch.distributions.Distribution, "set_default_validate_args", lambda value: None)
    main = script(name)["main"]
    main(tmp_path / "mine", steps=49_152, **options)
    [row] = olp_gym.submit(tmp_path / "mine", "rl")
    assert (row.policy, row.training_seeds) == ("mine", [0, 1, 2])
    assert 48_000 < row.entry["steps"] <= 49_152
    assert 200 < row.entry["curve"][-1][1] < 3000
    assert row.regret.mean() < most * (row.optimum.mean() - row.greedy.mean())
    main(tmp_path / "mine", steps=49_152, **options)  # it leaves finished agents as they are
    assert olp_gym.verify(tmp_path / "mine")[0].problem is None


def test_revenue_as_the_reward_changes_what_is_learned_and_not_what_is_seen(tmp_path):
    learner, cards, weights = script("sb3_learner"), [], set()
    for reward in ("regret", "revenue"):
        learner["train"](tmp_path / reward, SEATS, 0, "a2c", reward, 512, gamma=0.9)
        cards.append(json.loads((tmp_path / reward / "agent.json").read_text()))
        weights.add(b"".join(path.read_bytes() for path in (tmp_path / reward).glob("*.safetensors")))
    assert len(weights) == 2
    assert cards[0]["wrappers"] == cards[1]["wrappers"]


@pytest.mark.parametrize("name", ["hidden-prices", "display-ads", "transport"])
def test_the_memory_is_the_same_step_by_step_and_over_whole_episodes(name):
    learner, envs = script("ppo_memory"), gym.make_vec(f"olp/{name}-regret-v0", 2, n=30, autoreset_mode="SameStep")
    views = learner["roll_out"](envs, envs.reset(seed=0), None)[0].views
    network = learner["Network"](envs.unwrapped.layout, views, 3)
    torch.manual_seed(0)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    state = first = network.first_state(2)
    for view, expected in zip(views, network.play(views, first)[0], strict=True):
        scores, state = network(view, state)
        assert torch.allclose(scores, expected, atol=1e-3)
    assert not torch.allclose(network(view, first)[0], expected, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*is set to None")
@pytest.mark.parametrize(
    ("policy", "name", "scenario", "keeps_actions"),
    [
        ("resolve", "olp/transport-v0", "transport:n=30", True),
        ("resolve", "olp/transport-regret-v0", "transport:n=200", False),
        ("scpm", "olp/classic-regret-v0", "classic:n=30", False),
        ("resolve", "olp/display-ads-regret-v0", "display-ads:n=50", True),
        ("resolve", "olp/adwords-priced-v0", "adwords:n=30", False),
        ("greedy:overbook=0.2", "olp/overbooking-regret-v0", "overbooking:n=30", True),
        ("random", "OnlineMatching-v0", "", True),
    ],
)
def test_a_dataset_plays_again_as_the_policy_did(policy, name, scenario, keeps_actions, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    script("record_minari")["main"](policy, name, "olp/test-v0", scenario, episodes=2, seed=7)
    dataset, own = minari.load_dataset("olp/test-v0"), gym.make(name, **({"scenario": scenario} if scenario else {}))
    assert (dataset.observation_space, dataset.action_space == own.action_space) == (
        own.observation_space,
        keeps_actions,
    )
    env, episode = olp_gym.RecordRegret(dataset.recover_environment()), dataset[1]
    first, _ = env.reset(seed=8)
    observations, rewards, _, _, infos = zip(*map(env.step, episode.actions), strict=True)
    assert np.array_equal(episode.observations, [first, *observations])
    assert np.array_equal(episode.rewards, rewards)
    assert infos[-1]["revenue"] == pytest.approx(olp_gym.run_episode(policy, own.unwrapped.scenario, 8).revenue, 1e-5)
