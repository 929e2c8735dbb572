import json
import shlex
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import agents
import olp_gym
from agents.committee.policy import Gate, shares
from agents.committee.training import CommitteeLearner, Sales, fitted_gate, trust_in
from agents.training.settings import CommitteeSettings
from olp_gym import OLPError
from olp_gym.lp.regret import costs_of_sales
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import of_periods
from support import ROOT, cli, linprog_value, random_instance

OPTIONS = {"time": "day", "period": "1w", "history": 2, "capacity": "40%", "integral": True}
FLAGS = ["--time", "day", "--period", "1w", "--history", "2", "--capacity", "40%", "--integral"]


def write_log(path):
    rng, count = np.random.default_rng(0), 12 * 7 * 6
    cpu, memory = rng.integers(1, 5, (2, count))
    days = np.datetime64("2026-01-05") + np.arange(count) // 6
    price = ((cpu + memory) * rng.lognormal(0, 0.5, count)).round(2)
    pd.DataFrame({"day": days, "price": price, "cpu": cpu, "memory": memory}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("log") / "jobs.csv")


@pytest.fixture(scope="module")
def agent(log):
    return agents.train("committee", log, out=log.parent / "agent", holdout=0.3, **OPTIONS)


@pytest.mark.parametrize("kind", [{}, {"returns": True}, {"options": 3}, {"suppliers": 2}], ids=str)
def test_a_sale_costs_the_difference_of_two_lps(kind):
    instance, rng = random_instance(1, n=12, **kind), np.random.default_rng(0)
    steps = np.array([0, 4, 5, 10, 11])
    before = instance.capacity * rng.random((5, len(instance.capacity)))
    after = before * rng.integers(3, size=before.shape) / 2

    def value(t, stock):
        return linprog_value(instance.select(slice(t + 1, None), stock)) if t < 11 else 0

    expected = [value(t, old) - value(t, new) for t, old, new in zip(steps, before, after, strict=True)]
    assert costs_of_sales(instance, steps, before, after) == pytest.approx(expected, abs=1e-7)


def test_the_gate_learns_which_member_is_right_when():
    rng = np.random.default_rng(0)
    features, charges, rewards = rng.normal(size=(3000, 2)), rng.uniform(0, 2, (3000, 2)), rng.uniform(0, 2, 3000)
    costs = np.where(features[:, 0] > 0, *charges.T)
    sales = Sales(np.arange(3000) // 30, features, charges, rewards, rewards - costs)
    gate = fitted_gate(sales, np.array([0.4, 0.4, 0.2]), CommitteeSettings(), rng)
    assert shares(gate, np.array([1.0, 0]))[:2] == pytest.approx([1, 0], abs=0.15)
    assert shares(gate, np.array([-1.0, 0]))[:2] == pytest.approx([0, 1], abs=0.15)


def test_trust_follows_how_clear_the_lead_is():
    leads = [[1, 1.2, 0.9], [1, -1, 0], [-1, -1.2, -0.9], [0, 0, 0]]
    assert [trust_in(np.array(each, float)) for each in leads] == [1, 0.56, 0, 0]


def test_it_beats_greedy_on_later_periods_and_warns_on_its_own(agent, log):
    scenario = olp_gym.load_scenario(log, **OPTIONS)
    ours, greedy = olp_gym.evaluate([agent, "greedy"], scenario, seed=7)
    assert (ours.knows, ours.warning) == ("history", None)
    assert ours.regret.sum() < greedy.regret.sum() / 2
    assert "trained on" in olp_gym.evaluate(agent, scenario, seed=6)[0].warning


def test_the_held_out_periods_change_nothing(agent, log, tmp_path):
    frame = pd.read_csv(log)
    frame.loc[9 * 42 :, "price"] *= 3
    other = agents.train("committee", frame, out=tmp_path, holdout=0.3, **OPTIONS)
    assert (other / "weights.safetensors").read_bytes() == (agent / "weights.safetensors").read_bytes()


def test_a_gate_that_loses_on_validation_gives_way_to_the_best_member(log, tmp_path, monkeypatch, caplog):
    def overcharging(*arguments):
        return Gate(*fitted_gate(*arguments)[:4], np.array([50.0]), np.zeros(7))

    monkeypatch.setattr("agents.committee.training.fitted_gate", overcharging)
    folder = agents.train("committee", log, out=tmp_path, holdout=0, **OPTIONS)
    found = json.loads((folder / "agent.json").read_text())["validation"]
    best = min(found["members"], key=found["members"].get)
    assert found["trust"] < 0.05
    assert (
        f"did not clearly beat the best single member, so {1 - found['trust']:.0%} of each price is that of {best}"
        in caplog.text
    )


def test_an_interrupted_run_gives_the_same_agent(agent, log, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(CommitteeLearner, "conclude", interrupt)
        with pytest.raises(KeyboardInterrupt):
            agents.train("committee", log, out=tmp_path, holdout=0.3, **OPTIONS)
    agents.train("committee", log, out=tmp_path, holdout=0.3, resume=True, **OPTIONS)
    assert (tmp_path / "weights.safetensors").read_bytes() == (agent / "weights.safetensors").read_bytes()


@pytest.mark.parametrize("kind", [{"options": 3}, {"suppliers": 2}, {"returns": True}], ids=str)
@pytest.mark.parametrize("forecast", [False, True])
def test_it_trains_on_every_kind_of_bid_under_either_horizon(kind, forecast, tmp_path):
    instances = [random_instance(seed, n=25 + seed, **kind) for seed in range(7)]
    instances = [each.select(slice(None), instances[0].capacity) for each in instances]
    names, resources = list("abcdefg"), list("wxyz")[: len(instances[0].capacity)]
    periods = Periods(names, instances.__getitem__, lambda i: 1 + np.arange(25 + i), resources, range(1, 7))
    scenario = of_periods("log", replace(periods, lags=range(1, 2), forecast=forecast), "key")
    ours, greedy = olp_gym.evaluate([agents.train("committee", scenario, out=tmp_path), "greedy"], scenario)
    assert sum(ours.revenue) > sum(greedy.revenue)


def test_without_a_history_it_has_the_members_that_need_none(log, tmp_path):
    options = OPTIONS | {"history": None, "capacity": "cpu=40,memory=40"}
    folder = agents.train("committee", log, out=tmp_path, **options)
    assert json.loads((folder / "agent.json").read_text())["members"] == [
        "generalist-v1",
        "resolve-v1",
        "dual-descent-v1",
    ]
    assert olp_gym.evaluate(folder, log, seed=10, **options)[0].error is None


def test_too_few_periods_and_none_are_refused(log, tmp_path):
    with pytest.raises(OLPError, match="3 periods are too few to learn from"):
        agents.train("committee", log, out=tmp_path, holdout=0.7, **OPTIONS)
    with pytest.raises(OLPError, match="periods of a log"):
        agents.train("committee", "classic-short", out=tmp_path)


def test_a_card_cannot_name_code_as_a_member(agent, tmp_path):
    card = json.loads((agent / "agent.json").read_text())
    card["members"][0] = "mine.py:Mine"
    (tmp_path / "agent.json").write_text(json.dumps(card))
    (tmp_path / "weights.safetensors").write_bytes((agent / "weights.safetensors").read_bytes())
    with pytest.raises(OLPError, match="members must be among"):
        olp_gym.load_policy(tmp_path)


def test_a_stored_committee_plays_the_same_without_torch(log):
    program = f"""
import sys, olp_gym
sys.modules["torch"] = None
episode = olp_gym.run_episode(sys.argv[1], olp_gym.load_scenario(sys.argv[2], **{OPTIONS}), seed=8)
print(episode.revenue, episode.prices.sum())
"""
    command = [sys.executable, "-c", program, ROOT / "tests" / "fixtures" / "committee", log]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert list(map(float, printed.split())) == pytest.approx([118.42, 73.65665104], rel=1e-6)


def test_it_decides_live_bids_as_in_an_episode(agent, log):
    scenario = olp_gym.load_scenario(log, **OPTIONS)
    instance = scenario.sample(8)
    allocator = olp_gym.Allocator(agent, instance.capacity, instance.n, history=scenario.history(8), integral=True)
    decided = [allocator.decide(*bid).fraction for bid in zip(instance.bids, instance.demand, strict=True)]
    assert decided == olp_gym.run_episode(agent, scenario, 8).fractions.tolist()


def test_backtest_prints_a_command_that_trains_one(log, tmp_path):
    done = cli("backtest", log, *FLAGS, "--policy", "resolve")
    (command,) = (line for line in done.stdout.splitlines() if "olp-gym train committee" in line)
    trained = cli(*shlex.split(command)[1:], cwd=tmp_path)
    assert "pass --seed 6" in trained.stderr
    assert "my-committee" in cli("backtest", log, *FLAGS, "--policy", "my-committee", "--seed", 6, cwd=tmp_path).stdout
