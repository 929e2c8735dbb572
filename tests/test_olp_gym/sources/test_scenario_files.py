"""`my.py:name` as a scenario: in every command, on workers, on an agent's card and in an environment's spec."""

import json
import pickle
import shlex
import sys
from pathlib import Path

import cloudpickle
import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec
from typer.testing import CliRunner

from agents.training.run import plan_run
from olp_gym import OLPError, Scenario, evaluate, load_scenario, run_suite, verify
from olp_gym.cli import application
from olp_gym.sources.from_code import code_parts, is_code

FILE = """
import numpy as np
import olp_gym
import own_level
open("ran", "w").close()

def make(rng, n=12):
    return olp_gym.Instance(rng.random(n) * own_level.LEVEL, np.ones((n, 1)), [4])

def factory(n=12):
    return olp_gym.Scenario("made", lambda rng: make(rng, n), stationary=False)

def constant(rng):
    return make(np.random.default_rng(0))

def unseeded():
    return make(np.random.default_rng())

def broken(rng):
    return 1 / 0

ads, number = olp_gym.Scenario("adverts", make), 3
"""


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab").mkdir()
    Path("lab/own_level.py").write_text("LEVEL = 1")
    Path("lab/my.py").write_text(FILE)
    return Path("lab/my.py")


@pytest.fixture
def my(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path / "lab")
    yield __import__("my")
    del sys.modules["my"], sys.modules["own_level"]


def run(command):
    result = CliRunner().invoke(application(), shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(
    ("spec", "name", "n", "stationary"),
    [
        ("ads", "adverts", 12, True),
        ("make", "make", 12, True),
        ("make:n=5,stationary=false", "make:n=5,stationary=false", 5, False),
        ("make:n=5,history=2", "make:n=5,history=2", 5, True),
        ("factory:n=7", "made:n=7", 7, False),
    ],
)
def test_what_a_file_may_hold(spec, name, n, stationary):
    scenario = load_scenario(f"lab/my.py:{spec}")
    assert (scenario.name, scenario.sample(0).n, scenario.stationary) == (name, n, stationary)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("lab/my.py", "name the scenario"),
        ("gone.py:make", "no such file"),
        ("lab/my.py:mak", "Did you mean 'make'"),
        ("lab/my.py:make:m=2", "unknown option of make"),
        ("lab/my.py:number", "must be a Scenario"),
        ("lab/my.py:unseeded", "must take a numpy Generator"),
        ("lab/my.py:broken", r"ZeroDivisionError.*my.py, line \d+"),
        ("lab/my.py:constant", "does not apply"),  # its sampler would give the episode away
    ],
)
def test_mistakes_are_named(spec, message):
    with pytest.raises(OLPError, match=message):
        evaluate("fluid", spec, 1)


def test_which_specs_are_code():
    assert code_parts(r"C:\lab\my.py:make:n=2") == (r"C:\lab\my.py", "make", "n=2")
    assert is_code(r"C:\lab\my.py:make")
    assert not any(map(is_code, ["log.csv:group=a.py", "a.py/log.csv", Path("my.py:make")]))


def test_an_edit_is_never_served_old_results(file):
    first = evaluate(["greedy", "random"], "lab/my.py:make", 2, out="out")["greedy"].revenue
    Path("lab/own_level.py").write_text("LEVEL = 2")
    assert evaluate("greedy", "lab/my.py:make", 2, out="out")["greedy"].revenue == [2 * each for each in first]
    assert not list(Path("out").glob("parts/*"))
    file.write_text(FILE + "# edited")
    results = evaluate("greedy", "lab/my.py:make", 2, out="out")
    assert (results["greedy"].warning, "scenario's file has changed" in results["random"].warning) == (None, True)


def test_only_naming_it_runs_it(file):
    run("evaluate --scenario lab/my.py:make:n=5 --history 2 --policy greedy --episodes 2 --out out")
    Path("ran").unlink()
    assert "pass --scenario lab/my.py:make:n=5" in verify("out")[0].problem
    evaluate("greedy", "classic:n=5", 1, out="out")
    assert not Path("ran").exists()
    file.rename("lab/moved.py")
    assert run("verify out --scenario lab/moved.py:make:n=5").startswith("2 of 2")


def test_results_of_an_object_verify_from_its_file(my):
    evaluate("greedy", my.ads, 2, out="out")
    assert "Python object" in verify("out")[0].problem
    assert verify("out", scenarios="lab/my.py:ads")[0].problem is None


def test_it_travels_with_the_work(file):
    here, there = (evaluate(["greedy", "fluid"], "lab/my.py:factory", 2, jobs=jobs) for jobs in (1, 2))
    assert [row.revenue for row in here] == [row.revenue for row in there] != [[], []]
    scenario = load_scenario("lab/my.py:ads")
    sent, _ = cloudpickle.dumps(scenario), file.unlink()
    assert pickle.loads(sent).sample(3).checksum() == scenario.sample(3).checksum()


def test_a_suite_may_be_a_list():
    results = run_suite(["lab/my.py:ads", "classic:n=9"], ["greedy", "random"], episodes=3)
    assert [(row.scenario, len(row.seeds)) for row in results] == [("adverts", 3)] * 2 + [("classic-v0:n=9", 3)] * 2
    assert "adverts" in run("leaderboard --scenario lab/my.py:ads --scenario classic:n=9 --policy greedy --episodes 2")
    for suite, message in [([], "at least one"), (["lab/my.py:ads"] * 2, "name of its own"), ("quick", "are fixed")]:
        with pytest.raises(OLPError, match=message):
            run_suite(suite, "greedy", episodes=2)


def test_the_command_on_a_card_names_the_file(my):
    def command(scenario, **options):
        return plan_run("pricenet", scenario, 0, 9, None, None, options).command

    Path("lab/log.csv").write_text("bid,cpu\n" + "2,1\n3,1\n" * 9)
    assert "--scenario lab/log.csv --capacity 3" in command(Path("lab/log.csv").resolve(), capacity=3)
    assert "--scenario lab/my.py:make:n=5 --history 2" in command("lab/my.py:make", n=5, history=2)
    assert "--scenario lab/my.py:ads " in command(my.ads)
    assert "--scenario lab/my.py:make " in command(my.make)
    assert "--scenario lab/my.py:make:stationary=false " in command(Scenario("other", my.make, stationary=False))
    assert command(my.factory()) == "agents.train of pricenet on the Python object made"


def test_the_command_on_a_card_trains_the_same_agent():
    run("train pricenet --scenario lab/my.py:make:n=20 --steps 200 --out first")
    card = json.loads(Path("first/agent.json").read_text())
    run(card["command"].removeprefix("olp-gym"))
    assert json.loads(Path("my-agent/agent.json").read_text())["weights_checksum"] == card["weights_checksum"]
    Path("ran").unlink()
    assert evaluate("first", "classic:n=20,m=1", 1)[0].knows == "other-scenarios"
    assert not Path("ran").exists()
    assert evaluate("first", "lab/my.py:make:n=20", 1)[0].knows == "distribution"


def test_an_environment_is_recovered_from_its_json(my, monkeypatch):
    for scenario in ("lab/my.py:ads", load_scenario("lab/my.py:make:n=5"), my.ads, my.make, load_scenario("wide:n=9")):
        env = gym.wrappers.RecordEpisodeStatistics(gym.make("OnlineLP-v0", scenario=scenario))
        again = gym.make(EnvSpec.from_json(env.spec.to_json()))
        assert again.reset(seed=4)[0].tolist() == env.reset(seed=4)[0].tolist()
    assert "my.py:ads" in gym.make_vec("OnlineLP-v0", 2, scenario=my.ads).spec.to_json()
    with pytest.raises(TypeError, match="file of its own"):
        gym.make("OnlineLP-v0", scenario=my.factory()).spec.to_json()

    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").resolve()))
    env = gym.make("OnlineLP-v0", scenario=my.ads)
    first, _ = env.reset(seed=4)
    with pytest.warns(UserWarning, match="is set to None"):
        minari.create_dataset_from_buffers("own/ads-v0", [], env)
    assert minari.load_dataset("own/ads-v0").recover_environment().reset(seed=4)[0].tolist() == first.tolist()
