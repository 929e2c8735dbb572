"""A folder of training seeds is one row."""

import csv
import json
import logging
import shutil

import numpy as np
import pytest

from agents.saved.format import SavedAgent, parse_agent
from olp_gym import NotApplicable, OLPError, evaluate, load_policy, load_results, run_episode, run_suite, verify
from olp_gym.leaderboard import suites
from olp_gym.play.entrants import Entrant
from olp_gym.play.tasks import Task
from olp_gym.policies.lookup import read_recipe
from support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
SMALL, OTHER = "hidden-prices:m=3,n=60", "hidden-prices:m=3,n=30"
SEEDS = [0, 2, 10]
ANOTHER_LAYOUT = {"m": 7}


def save(folder, number, **changes):
    """An agent as if trained with this seed: a stored one, with its weights scaled."""
    agent = parse_agent("", read_recipe(FIXTURES / "agents-format-1" / "ppo").files)
    card = {key: value for key, value in agent.card.items() if key != "weights_checksum"} | {"seed": number} | changes
    (folder / f"seed-{number}").mkdir(parents=True, exist_ok=True)
    weights = {name: array * (1 + number) for name, array in agent.weights.items()}
    SavedAgent(card, weights).save(folder / f"seed-{number}")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in SEEDS:
        save(tmp_path / "runs", seed)
    return tmp_path / "runs"


@pytest.fixture
def suite(monkeypatch):
    tiny = suites.find_suite("quick")._replace(name="tiny-v0", episodes={SMALL: 3, OTHER: 3}, policies=("greedy",))
    monkeypatch.setitem(suites.SUITES, tiny.name, tiny)
    return tiny.name


@pytest.mark.parametrize("options", ["", ":ties=accept"])
def test_the_row_is_the_mean_of_its_agents(folder, options):
    row, *singles = evaluate([f"runs{options}", *(f"runs/seed-{seed}{options}" for seed in SEEDS)], SMALL, 4)
    assert row.revenue_by_training_seed == [single.revenue for single in singles]
    assert len(set(map(tuple, row.runs))) == 3
    assert row.revenue == pytest.approx(row.runs.mean(axis=0))
    assert (row.training_seeds, row.knows, row.warning) == (SEEDS, "distribution", None)
    assert row.parameters == singles[0].parameters | {"seed": SEEDS}


def test_workers_give_the_same_row(folder):
    assert evaluate(folder, SMALL, 2, jobs=2)[0].runs.tolist() == evaluate(folder, SMALL, 2)[0].runs.tolist()


def test_only_an_added_seed_plays(folder, monkeypatch):
    evaluate("runs", SMALL, 2, out="out")
    save(folder, 3)
    assert "has changed" in evaluate("greedy", SMALL, 2, out="out")["runs"].warning
    assert "its training seeds are [0, 2, 3, 10], not [0, 2, 10]" in verify("out")[1].problem
    played, run = [], Task.run
    monkeypatch.setattr(Task, "run", lambda task: played.append(task.recipe.label) or run(task))
    assert evaluate("runs", SMALL, 2, out="out")["runs"].training_seeds == [0, 2, 3, 10]
    assert played == ["runs (seed-3)"]


def test_verify_checks_each_seed(folder, tmp_path):
    written = evaluate("runs", SMALL, 3).to_dict()

    def problem(*policies, **changes):
        (tmp_path / "results.json").write_text(json.dumps(written | {"results": [written["results"][0] | changes]}))
        return verify(tmp_path, policies)[0].problem

    first, second, third = written["results"][0]["revenue_by_training_seed"]
    assert problem() is None
    assert "revenue of seed-2 in" in problem(revenue_by_training_seed=[first, third, second])
    assert "training seeds are" in problem(training_seeds=[], revenue_by_training_seed=[])
    assert "revenue in" in problem(revenue=third)
    for runs in ([first, second], [first, second, third[1:]], [first, second, [None] * 3], None):
        with pytest.raises(OLPError, match="cannot be read"):
            problem(revenue_by_training_seed=runs)
    assert problem(folder.rename("moved")) is None


def test_a_trace_has_each_agent(folder, caplog):
    row = evaluate("runs", SMALL, 2, trace="trace.csv")[0]
    lines = list(csv.DictReader((folder.parent / "trace.csv").read_text().splitlines()))
    earned = [sum(float(line["reward"]) for line in lines if line["policy"] == f"runs (seed-{n})") for n in SEEDS]
    assert earned == pytest.approx(row.runs.sum(axis=1))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_every_report_says_how_many_seeds(folder, suite, tmp_path):
    results = run_suite(suite, {"=<b>x": folder}, out="out")
    for text in (str(results), *((tmp_path / "out" / name).read_text() for name in ("results.md", "results.tex"))):
        assert text.count("(3 seeds)") >= 3
        assert "mean of that many trained agents" in text
    page = (tmp_path / "out" / "index.html").read_text()
    assert "=&lt;b&gt;x <small>(3 seeds)</small>" in page
    assert "<b>x" not in page
    lines = csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines())
    assert {(line["policy"], line["training_seeds"]) for line in lines} >= {("'=<b>x", "3"), ("greedy", "")}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "seed-5").mkdir(), "seed-5 is unfinished"),
        (lambda folder: (folder / "seed-2").rename(folder / "seed-02"), "not named like"),
        (lambda folder: (folder / "seed-2" / "agent.json").write_text("[]"), r"\(seed-2\): agent.json is damaged"),
        (lambda folder: (folder / "seed-2" / "weights.safetensors").write_text(""), r"\(seed-2\): weights"),
        (lambda folder: [shutil.rmtree(folder / f"seed-{seed}") for seed in (0, 2)], "only one training seed"),
        (lambda folder: save(folder, 2, algorithm="sac"), "seed-0 has the algorithm ppo, and seed-2 sac"),
        (lambda folder: save(folder, 2, scenarios=[{"name": "x", "key": "x"}]), "seed-0 has the scenarios"),
    ],
)
def test_a_folder_that_is_not_one_finished_experiment_is_refused(folder, spoil, message):
    spoil(folder)
    with pytest.raises(OLPError, match=message):
        evaluate("runs", SMALL, 2)


def test_users_models_of_two_algorithms_are_refused(folder):
    for seed, name in zip(SEEDS, ("PPO", "PPO", "DQN"), strict=True):
        save(folder, seed, algorithm="imported", command=f"agents.save of {name}")
    with pytest.raises(OLPError, match=r"seed-10 agents\.save of DQN"):
        evaluate("runs", SMALL, 2)


def test_a_seed_that_does_not_apply_leaves_no_mean(folder, suite):
    save(folder, 2, layout=ANOTHER_LAYOUT)
    with pytest.raises(NotApplicable, match=r"runs \(seed-2\) does not apply"):
        evaluate("runs", SMALL, 2)
    assert [(row.error[:8], row.revenue) for row in run_suite(suite, "runs").failed] == [("seed-2: ", [])] * 2
    for seed in SEEDS:
        save(folder, seed, layout=ANOTHER_LAYOUT)
    assert [each.policy for each in run_suite(suite, "runs").skipped] == ["runs"] * 2


def test_a_seed_that_fails_fails_the_row(folder, monkeypatch):
    run = Task.run

    def broken(task):
        return run(task) | ({"error": "broken"} if task.recipe and "seed-10" in task.recipe.label else {})

    monkeypatch.setattr(Task, "run", broken)
    row = evaluate("runs", SMALL, 2, out="out", trace="trace.csv")[0]
    assert (row.error, row.revenue, load_results("out")[0]) == ("seed-10: broken", [], row)


def test_warnings_reach_the_row(folder, monkeypatch):
    save(folder, 10, steps=1)
    shutil.copytree(folder / "seed-0", folder / "seed-1")
    monkeypatch.setattr(Entrant, "warning", lambda entrant, *_: "beware" if "seed-2" in entrant.recipe.label else None)
    own, steps, copied = evaluate("runs", SMALL, 2)[0].warning.split("; ")
    assert (own, steps.endswith("and seed-10 1")) == ("seed-2: beware", True)
    assert copied.startswith("seed-0 and seed-1 have the same weights")


def test_a_folder_that_is_an_agent_itself_stays_that_agent(folder, caplog):
    shutil.copytree(folder / "seed-0", folder, dirs_exist_ok=True)
    assert evaluate("runs", SMALL, 2)[0].training_seeds == []
    assert "the training seeds in it do not play" in caplog.text


def test_one_episode_needs_one_agent(folder):
    for call in (lambda: run_episode("runs", SMALL), lambda: load_policy(folder)):
        with pytest.raises(OLPError, match="name one seed's folder, such as its seed-0"):
            call()


def test_format_3_opens_whole_and_verifies(monkeypatch):
    monkeypatch.chdir(FIXTURES / "results-format-3")
    with open("results.json") as file:
        stored, loaded = json.load(file), load_results(".").to_dict()
    assert (stored["format"], loaded["format"], stored["results"][0]["training_seeds"]) == (3, 3, [0, 2])
    for old, new in zip(stored["results"], loaded["results"], strict=True):
        assert all(new[key] == value for key, value in old.items() if key != "summary")
        assert np.allclose(*(list(row["summary"]["score"].values()) for row in (old, new)))
    assert [finding.problem for finding in verify(".")] == [None, None]


def test_results_without_training_seeds_keep_format_2():
    assert evaluate("greedy", SMALL, 1).to_dict()["format"] == 2
