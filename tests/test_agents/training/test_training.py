import json
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

import agents
import olp_gym
from agents.saved.actor import Actor
from agents.training import checkpoint
from agents.training.algorithms import ALGORITHMS
from agents.training.seeds import first_training_seed, validation_seeds
from agents.training.source import source_of
from olp_gym import NotApplicable, OLPError
from olp_gym.support.limits import MAX_ENVS, MAX_EPISODES
from support import COMMAND, cli

SMALL = "hidden-prices:n=40,m=3"


def weights(folder):
    return (folder / "weights.safetensors").read_bytes()


@pytest.mark.parametrize(
    ("algorithm", "scenario", "steps"),
    [
        ("pricenet", "classic:n=100,m=4", 100_000),
        ("pricenet", "airline:n=50,spokes=2", 60_000),
        ("pricenet", "transport:n=100,m=3", 100_000),
        ("ppo", "classic:n=40,m=3", 120_000),
    ],
)
def test_training_improves_on_its_start(tmp_path, algorithm, scenario, steps):
    trained = agents.train(algorithm, scenario, out=tmp_path / "trained", steps=steps)
    start = agents.train(
        algorithm, scenario, out=tmp_path / "start", steps=steps // 50, settings={"learning_rate": 1e-9}
    )
    results = olp_gym.evaluate([start, trained], scenario, 300)
    gain = results[0].regret - results[1].regret
    assert gain.mean() > 3 * gain.std() / np.sqrt(len(gain))
    assert results[1].knows == "distribution"
    assert (trained / "learning-curve.png").read_bytes().startswith(b"\x89PNG")
    assert list((trained / "tensorboard").rglob("events.*"))


@pytest.mark.parametrize("algorithm", ["pricenet", "ppo", "ppo-regret", "sac", "ppo-raw", "premium"])
def test_an_interrupted_run_resumes_to_the_same_state(tmp_path, monkeypatch, algorithm):
    def train(name, **options):
        folder = agents.train(algorithm, SMALL, out=tmp_path / name, steps=640, **options)
        state = checkpoint.safetensors.numpy.load_file(folder / checkpoint.CHECKPOINT)
        return {name: array.tobytes() for name, array in state.items()}

    def interrupt(self, folder):
        save(self, folder)
        if len(self.curve) == 3:
            raise KeyboardInterrupt

    whole, save = train("whole"), checkpoint.Checkpoint.save
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.Checkpoint, "save", interrupt)
        with pytest.raises(KeyboardInterrupt):
            train("cut")
    with pytest.raises(OLPError, match="--resume"):
        train("cut")
    with pytest.raises(OLPError, match="seed = 0, and this one 1"):
        train("cut", resume=True, seed=1)
    assert train("cut", resume=True) == whole
    assert train("other", seed=1) != whole


def test_the_command_resumes_after_a_kill(tmp_path):
    arguments = ["train", "pricenet", "--scenario", SMALL, "--steps", "30000", "--set", "width=16", "--out"]
    with subprocess.Popen([*COMMAND, *arguments, tmp_path / "cut"]) as process:
        while not (tmp_path / "cut" / "learning-curve.png").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGKILL)
    assert not (tmp_path / "cut" / "agent.json").exists()
    cli(*arguments, tmp_path / "cut", "--resume")
    whole = agents.train("pricenet", SMALL, out=tmp_path / "whole", steps=30000, settings={"width": 16})
    assert weights(tmp_path / "cut") == weights(whole)
    assert json.loads((whole / "agent.json").read_text())["command"].endswith("--steps 30000 --set width=16")


@pytest.mark.parametrize("name", ["ppo", "sac", "ppo-raw"])
def test_inference_without_torch_equals_torch(name):
    learner = ALGORITHMS[name].load()(source_of(SMALL), ALGORITHMS[name].settings(), 0, 640)
    learner.train_round(0, lambda bids: None)
    inputs = np.random.default_rng(0).normal(0, 2, (50, *learner.model.observation_space.shape)).astype(np.float32)
    ours = Actor(learner.weights(), inputs.shape[1], squashed=name == "sac")(inputs)
    assert ours == pytest.approx(learner.model.predict(inputs, deterministic=True)[0], abs=1e-5)


def test_no_two_uses_share_a_seed():
    starts = [0, validation_seeds(1)[0], *(first_training_seed(seed, index) for seed in (0, 1) for index in range(21))]
    assert min(map(int.__sub__, starts[1:], starts, strict=False)) > max(MAX_ENVS, MAX_EPISODES)


def test_the_mix_trains_one_agent_for_any_layout(tmp_path):
    folder = agents.train("generalist", out=tmp_path, steps=3000)
    assert {olp_gym.evaluate(folder, name, 1)[0].knows for name in ("li-ye-1", "classic-short")} == {"other-scenarios"}
    with pytest.raises(OLPError, match="can train on the mix"):
        agents.train("ppo", "mix", out=tmp_path / "ppo")


def test_a_saved_agent_stands_alone_and_refuses_what_it_does_not_fit(tmp_path):
    folder, copy = agents.train("pricenet", "classic:n=40,m=3", out=tmp_path / "agent", steps=500), tmp_path / "copy"
    copy.mkdir()
    for name in ("agent.json", "weights.safetensors"):
        shutil.copy(folder / name, copy)
    results = olp_gym.evaluate([folder, copy], "classic:n=50,m=3", 3)
    assert (results[0].revenue, results[0].knows) == (results[1].revenue, "distribution")
    with pytest.raises(NotApplicable, match="trained for 3 resources"):
        olp_gym.evaluate(copy, "classic-short")
    with pytest.raises(OLPError, match="holds an agent already"):
        agents.train("pricenet", out=copy)
    card = json.loads((copy / "agent.json").read_text())
    for change, cause in [
        ({"format": 99}, "upgrade"),
        ({"layout": {"m": 9}}, "not a valid"),
        ({"weights_checksum": ""}, "damaged"),
    ]:
        (copy / "agent.json").write_text(json.dumps(card | change))
        with pytest.raises(OLPError, match=cause):
            olp_gym.load_policy(copy)
