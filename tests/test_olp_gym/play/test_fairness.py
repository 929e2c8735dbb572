"""No policy is shown its episode, and each row says what its policy knew."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import agents
import olp_gym
from agents.saved.shipped import FOLDER
from olp_gym import Instance, NotApplicable, Scenario, evaluate, load_scenario, verify
from olp_gym.leaderboard import suites
from support import random_instance

POOL = random_instance(0, n=60)
KNAPSACK = f"1 40 1 0\n{' '.join(str(5 + i * 7 % 41) for i in range(40))}\n{' 3 4' * 20}\n50"


class Clairvoyant:
    """Solves the sampled episode, and takes of each bid what that solution takes of its like."""

    knows, max_batch = "distribution", 1

    def __init__(self, seed=None):
        self.seed = seed

    def reset(self, problem, rngs):
        sample = problem.distribution.sample(rngs[0] if self.seed is None else np.random.default_rng(self.seed))
        self.plan = dict(zip(sample.bids, olp_gym.hindsight(sample).fractions, strict=True))

    def act(self, observations):
        return np.array([self.plan.get(observations[0, 0], 0.0)])


@pytest.mark.parametrize(
    "scenario", [load_scenario(POOL, order="shuffle"), Scenario("mine", lambda rng: POOL.select(rng.permutation(60)))]
)
def test_a_sampler_does_not_give_away_a_shuffled_episode(scenario):
    assert evaluate(Clairvoyant(), scenario, 5)[0].ratio.max() < 0.95
    drawn = scenario.problem(POOL, True).distribution.sample(np.random.default_rng(1))
    assert (drawn.n, set(drawn.bids) < set(POOL.bids)) == (60, True)


@pytest.mark.parametrize("seed", [3, [3, 0]])
def test_a_sampler_does_not_draw_the_episode_of_a_seed(seed):
    assert evaluate(Clairvoyant(seed), "li-ye-1", 1, seed=3)[0].revenue == [0]


def test_a_generator_that_repeats_one_sequence_has_no_sampler():
    with pytest.raises(NotApplicable, match="reveal the future"):
        evaluate("fluid", lambda rng: POOL, 1)


def test_verify_names_the_correction_of_the_sampler(tmp_path, monkeypatch):
    (file := tmp_path / "items.txt").write_text(KNAPSACK)
    with monkeypatch.context() as released:
        released.setattr("olp_gym.scenarios.scenario.sampler_of", lambda draw, *_: draw)
        stored = evaluate(["fluid-v0", "resolve-v0"], file, 8).to_dict()
    for row in stored["results"]:
        row["versions"] = {"olp-gym": "0.1.0"}
    (tmp_path / "results.json").write_text(json.dumps(stored))
    fluid, resolve = verify(tmp_path)
    assert "sampler of a shuffled file" in fluid.problem
    assert resolve.problem is None


class Trained:
    knows = "distribution"

    def reset(self, problem, rngs):
        pass

    def act(self, observations):
        return np.ones((len(observations), 1))


@pytest.mark.parametrize(
    ("then", "cause"),
    [({"knows": "other-scenarios"}, "was classed `other-scenarios`"), ({"revenue": [1.0]}, "wrappers of a model")],
)
@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_verify_names_the_corrections_of_a_users_model(tmp_path, then, cause, release):
    stored = evaluate(Trained(), "classic:n=20", 1).to_dict()
    stored["results"][0] |= then | {"versions": {"olp-gym": release}}
    (tmp_path / "results.json").write_text(json.dumps(stored))
    [finding] = verify(tmp_path, Trained())
    assert finding.problem.startswith("differs")
    assert (cause in finding.problem) == (release == "0.2.0")


def test_a_scenario_is_known_by_its_content():
    folder = FOLDER / "pricenet-classic-short"
    same = Scenario("mine", load_scenario("classic-short").generate)
    for scenario in ("classic:n=500", "classic:n=500,m=10,capacity=50", same):
        assert {row.knows for row in evaluate([folder, "pricenet"], scenario, 1)} == {"distribution"}
    namesake = replace(load_scenario("drift:n=500"), name="classic-short-v0", key="")
    assert evaluate(folder, namesake, 1)[0].knows == "other-scenarios"


@pytest.mark.parametrize("released", [False, True])
def test_an_agent_knows_its_file_in_any_order(tmp_path, released):
    (file := tmp_path / "items.txt").write_text(KNAPSACK)
    agent = agents.train("premium", file, out=tmp_path / "agent", steps=1)
    if released:
        card = json.loads((agent / "agent.json").read_text())
        del card["scenarios"][0]["content"]
        (agent / "agent.json").write_text(json.dumps(card))
    for options in ({}, {"order": "given"}, {"integral": True}):
        row = evaluate(agent, file, 1, **options)[0]
        assert (row.knows, row.warning) == ("distribution", "it is scored on the very bids that it trained on")
    row = evaluate(agent, POOL)[0]
    assert (row.knows, row.warning) == ("other-scenarios", None)


def test_a_capacity_in_percent_is_said_to_tell_of_the_future(tmp_path):
    log = pd.DataFrame({"bid": [3, 1, 4, 1], "cpu": [2, 7, 1, 8]})
    assert "of the future" in str(evaluate("greedy", log, capacity="50%", out=tmp_path))
    assert "of the future" in (tmp_path / "index.html").read_text()
    assert "of the future" not in str(evaluate("greedy", log, capacity=9))


def test_a_suite_enters_each_tie_rule_that_changes_a_result(monkeypatch):
    episodes = {"li-ye-2:n=60": 3, "li-ye-1:n=60": 3}
    suite = suites.Suite("tiny-v1", episodes, ("greedy", "slpm", "dual-descent"), tie_rules=True)
    monkeypatch.setitem(suites.SUITES, suite.name, suite)
    rows = olp_gym.run_suite("tiny")
    assert [(row.scenario[:7], row.policy) for row in rows if "ties" in row.policy] == [
        ("li-ye-2", "slpm:ties=accept"),
        ("li-ye-2", "slpm:ties=split"),
    ]
    assert rows["slpm:ties=accept"].revenue == evaluate("slpm:ties=accept", "li-ye-2:n=60", 3)[0].revenue


def test_a_tie_rule_that_changes_nothing_gets_no_row(monkeypatch):
    sold_out = Instance([0, 0, 0], np.ones((3, 1)), [0])
    monkeypatch.setattr("olp_gym.leaderboard.suites.matches.load_scenario", lambda name: load_scenario(sold_out))
    monkeypatch.setitem(suites.SUITES, "tiny-v1", suites.Suite("tiny-v1", {"": 1}, ("resolve",), ("resolve-v1",), True))
    (row,) = olp_gym.run_suite("tiny")
    assert row.ties == 3
