"""Entries, `submit`, `merge` and `verify --fresh`."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import torch
from markdown_it import MarkdownIt

import agents
import olp_gym
from learners import batch, onnx_model, plain, sine_network, sizes, used
from olp_gym import OLPError, Results, evaluate, load_results, merge, run_suite, submit, verify
from olp_gym.envs.batched import batched_env
from olp_gym.leaderboard.suites import SUITES, Suite
from olp_gym.leaderboard.verify.unseen import RISK, is_worse_beyond_chance
from olp_gym.play.tasks import Task
from support import ROOT, cli

SHORT, SEATS = "classic-short-v0:m=3,n=25", "airline-v0:n=30"
FACTS = """
name = "mine"
authors = ["A", "B"]
description = "A sine."
url = "https://example.org/a?b&c"
command = "python a.py"
"""


@pytest.fixture(autouse=True)
def tiny_suite(monkeypatch, tmp_path):
    monkeypatch.setitem(SUITES, "tiny-v0", Suite("tiny-v0", {SEATS: 6, SHORT: 8}, ("greedy", "slpm", "air")))
    monkeypatch.setattr("secrets.randbelow", lambda limit: 0)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("entry")
    for seed in range(2):
        envs = used(batch(SHORT), 20)
        sine_network(folder / "net.onnx", *sizes(envs), seed)
        agents.save(folder / "net.onnx", folder / "classic-short,n=25,m=3" / f"seed-{seed}", env=envs)
    (folder / "entry.toml").write_text(FACTS)
    return folder


@pytest.fixture
def entry(original, tmp_path):
    return shutil.copytree(original, tmp_path / "entry")


def numbers(results):
    rows = ({**row, "seconds_per_decision": 0, "policy_spec": ""} for row in results.to_dict()["results"])
    places = {(board.title, row.result.policy): row.place for board in results.boards for row in board.rows}
    return {(row["scenario"], row["policy"]): row for row in rows}, places, set(results.skipped)


def test_an_entry_is_one_row_over_its_seeds_and_is_not_entered_elsewhere(entry):
    results = run_suite("tiny", [entry])
    row = results[SHORT, "mine"]
    assert (row.training_seeds, row.entry["authors"], row.entry["steps"]) == ([0, 1], ["A", "B"], 60)
    assert row.revenue == evaluate(entry / "classic-short,n=25,m=3", SHORT, 8)[0].revenue
    assert (results.failed, [each.reason for each in results.skipped if each.policy == "mine"]) == ([], ["not entered"])
    assert (
        "Not run, mine: not entered"
        in cli("evaluate", "--scenario", SEATS, "--policy", entry, "--policy", "greedy").stdout
    )
    assert evaluate(entry, SEATS, out="none", trace="trace.csv").results == []


def test_a_board_merged_from_three_runs_is_one_run_of_all(entry):
    run_suite("tiny", out="board")
    submit(entry, "tiny")
    for name, count in SUITES["tiny-v0"].episodes.items():
        evaluate("resolve", name, count, out="third")
    whole, joined = run_suite("tiny", [entry, "resolve"]), merge(entry, "board", "third", "board", out="merged")
    assert numbers(load_results("merged"))[:2] == numbers(joined)[:2] == numbers(whole)[:2]
    assert (joined.suite, [board.title for board in joined.boards]) == ("tiny-v0", [SEATS, SHORT])
    assert [finding.problem for finding in verify("merged")] == [None] * len(whole)
    assert sorted(path.name for path in entry.iterdir())[1:] == ["entry.toml", "net.onnx", "results.json"]


def test_merge_refuses_other_instances_and_two_rows_of_one_name(tmp_path):
    first = evaluate("slpm", SHORT, 3, out="board")
    changed = Results([replace(first[0], policy="other", instance_checksums=["0" * 16] * 3)])
    flattered = Results([replace(first[0], policy="other", optimum=first[0].revenue)])
    for other in (evaluate("greedy", SHORT, 3, seed=1), evaluate("greedy", SHORT, 4), changed, flattered):
        with pytest.raises(OLPError, match="not played on the same instances"):
            merge([first, other])
        with pytest.raises(OLPError, match="not played on the same instances"):
            merge(other, out="board")
    for other in (evaluate({"slpm": "slpm:k=3"}, SHORT, 3), evaluate({"slpm": "greedy"}, SEATS, 3)):
        with pytest.raises(OLPError, match="two different rows of the name slpm"):
            merge(first, other)
    assert load_results("board")[0] == first[0]


def test_merge_runs_nothing(tmp_path):
    (tmp_path / "my.py").write_text("open('ran', 'w')\ndef policy(observation): return 1")
    evaluate("my.py:policy", SHORT, 2, out="a")
    (tmp_path / "ran").unlink()
    for _ in range(2):
        assert "my.py:policy" in cli("merge", "a", "--out", "b").stdout
    assert not (tmp_path / "ran").exists()


def test_adding_a_policy_to_a_published_board_plays_it_alone(entry, tmp_path, monkeypatch):
    run_suite("tiny", out="board")
    shutil.rmtree(tmp_path / "board" / "parts")
    played, run = [], Task.run
    monkeypatch.setattr(
        Task, "run", lambda task: played.append((task.scenario.name, task.recipe and task.recipe.label)) or run(task)
    )
    added = run_suite("tiny", [entry], out="board")
    assert set(played) == {(SHORT, name) for name in (None, "mine (seed-0)", "mine (seed-1)")}
    assert numbers(added) == numbers(run_suite("tiny", [entry]))
    assert [board.title for board in added.boards] == [SEATS, SHORT]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key == "href" and value not in ("#terms", "data:,")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("url", "is_link"),
    [('https://example.org/"><img/src=x>', True), ("javascript:alert(1)//https://", False), (" http://a.b", False)],
)
def test_an_entrys_text_stays_text(entry, tmp_path, url, is_link):
    text = "=1+1 <img src=x> [a](http://b.c) </script> | \\input{x}"
    facts = dict.fromkeys(("name", "authors", "description", "command"), text) | {"url": url}
    (entry / "entry.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in facts.items()))
    merge(submit(entry, "tiny"), out="board")
    page = Page(tmp_path / "board" / "index.html")
    assert (page.links, "img" in page.tags) == ([url] * is_link, False)
    assert f"{text * 3}{url}{text}60" in page.text
    tokens = MarkdownIt("commonmark").enable("table").parse((tmp_path / "board" / "results.md").read_text())
    assert {piece.type for token in tokens for piece in token.children or []} == {"text"}
    assert ",'=1+1" in (tmp_path / "board" / "results.csv").read_text()


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ("name = mine", "is not TOML"),
        ('name = "a"', "must have a name and authors"),
        ('name = "a"\nauthors = [1]', "must be text"),
        ('name = "a"\nauthor = "b"', "Did you mean 'authors'"),
        ('name = "Resolve:ties=accept"\nauthors = "b"', "built-in"),
        (None, "needs an entry.toml"),
    ],
)
def test_bad_facts_are_refused(entry, facts, message):
    (entry / "entry.toml").write_text(facts) if facts else (entry / "entry.toml").unlink()
    with pytest.raises(OLPError, match=message):
        evaluate(entry, SHORT)


def test_submit_refuses_what_breaks_a_rule_and_writes_nothing(entry):
    with pytest.raises(OLPError, match="the scenarios of quick-v2 are"):
        submit(entry, "quick")
    shutil.copytree(entry / "classic-short,n=25,m=3", entry / "airline:n=30")
    with pytest.raises(OLPError, match=r"on airline-v0:n=30: the agent was trained for 3 resources"):
        submit(entry, "tiny")
    shutil.rmtree(entry / "airline:n=30")
    envs = batch(SEATS)
    envs.reset(seed=0)
    envs.step(np.ones(3))
    agents.save(plain(*sizes(envs)), entry / "airline:n=30" / "seed-0", env=envs)
    with pytest.raises(OLPError, match="episodes that its training drew"):
        submit(entry, "tiny")
    assert not (entry / "results.json").exists()


def test_verify_finds_an_entry_that_was_moved_and_fails_one_that_was_edited(entry, tmp_path):
    rows = submit(entry, "tiny")
    moved = entry.rename(tmp_path / "elsewhere")
    [finding] = verify(moved, fresh=True)
    assert (finding.problem, "on 200 unseen episodes" in finding.note) == (None, True)
    lucky = evaluate(moved, SHORT, 8, seed=50)
    for results, problem in [
        (replace(lucky, suite="tiny-v0"), "not those of a suite"),
        (replace(rows, results=[]), "no row"),
    ]:
        (moved / "results.json").write_text(results.to_json())
        assert problem in verify(moved)[0].problem
    (moved / "results.json").write_text(rows.to_json())
    (moved / "entry.toml").write_text(FACTS.replace("A sine", "More"))
    assert "entry.toml" in verify(moved)[0].problem


def test_an_agent_that_knows_the_episodes_by_heart_fails_fresh(tmp_path):
    """It takes the optimal fraction of each bid that it recognises by its offer, and all of any other."""
    instances = list(map(olp_gym.load_scenario(SHORT).sample, range(8)))
    offers = np.concatenate([each.bids for each in instances], dtype=np.float32)[None]
    withheld = 1 - np.concatenate([olp_gym.hindsight(each).fractions for each in instances], dtype=np.float32)[:, None]
    nodes = [
        ("Gather", "x first", "bid", {"axis": 1}),
        ("Equal", "bid offers", "same"),
        ("Cast", "same", "is", {"to": 1}),
    ]
    nodes += [("MatMul", "is withheld", "less"), ("Sub", "one less", "y")]
    model = onnx_model(nodes, 8, 1, first=[0], offers=offers, withheld=withheld, one=np.float32(1))
    (tmp_path / "net.onnx").write_bytes(model.SerializeToString())
    agents.save("net.onnx", "entry/classic-short:m=3,n=25/seed-0", env=used(batched_env(SHORT, 2)))
    (tmp_path / "entry" / "entry.toml").write_text(FACTS)
    assert submit("entry", "tiny")[0].regret.mean() < 1e-4
    assert verify("entry")[0].problem is None
    assert verify("entry", fresh=True)[0].problem.startswith("is worse beyond chance")


def test_an_honest_policy_seldom_fails_even_with_four_episodes_and_a_heavy_tail():
    rng = np.random.default_rng(0)
    fails = [is_worse_beyond_chance(rng.pareto(1.2, 4), rng.pareto(1.2, 200), 10 * RISK, seed) for seed in range(600)]
    assert 0.02 < np.mean(fails) < 0.07
    assert RISK < 0.01
    assert is_worse_beyond_chance(np.zeros(4), rng.pareto(1.2, 200), RISK / 15, 0)


def test_the_route_from_a_network_to_the_published_board(tmp_path):
    folder = tmp_path / "submissions" / "mine"
    for seed in range(2):
        torch.manual_seed(seed)
        envs = used(batch("airline"))
        agents.save(plain(*sizes(envs)), folder / "airline" / f"seed-{seed}", env=envs)
    (folder / "entry.toml").write_text(FACTS)
    assert "mine (2 seeds)" in cli("submit", "submissions/mine", "--suite", "quick").stdout
    assert "- mine (2 seeds) has the rank" in cli("merge", ROOT / "docs" / "quick", folder, "--out", "board").stdout

    def check():
        command = ["make", "-C", ROOT, "-o", ".venv/.onnx", "check-submissions", f"SUBMISSIONS={folder.parent}"]
        return subprocess.run([*command, f"BIN={Path(sys.executable).parent}"], capture_output=True, text=True)

    # The unseen episodes differ from run to run, so once in 200 runs an honest entry has to try again.
    assert any("1 of 1 rows" in (done := check()).stdout and not done.returncode for _ in range(3))
    (folder / "entry.toml").write_text(FACTS.replace('"A"', '"C"'))
    assert check().returncode


@pytest.mark.parametrize("renamed", [["seed-1"], ["seed-0", "seed-1"]])
def test_no_agent_of_an_entry_is_passed_over(entry, renamed):
    for name in renamed:
        (path := entry / "classic-short,n=25,m=3" / name).rename(path.with_name(name.replace("-", "_")))
    with pytest.raises(OLPError, match="holds an agent that would not play"):
        evaluate(entry, SHORT)
