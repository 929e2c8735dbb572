"""A track: its rules, and its table."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import agents
from learners import batch, sine_network, sizes, used
from olp_gym import OLPError, Result, Results, load_results, merge, run_suite, submit, verify
from olp_gym.leaderboard.suites import SUITES, Suite
from olp_gym.report.content.track import RIVAL, track_of, track_table

SHORT = "classic-short-v0:m=3,n=25"
TRACK = Suite("track-v0", {SHORT: 8}, ("greedy", "resolve"), budget=60, training_seeds=3)


@pytest.fixture(autouse=True)
def small_track(monkeypatch, tmp_path):
    monkeypatch.setitem(SUITES, TRACK.name, TRACK)
    monkeypatch.chdir(tmp_path)


def trained(folder, steps=(20, 20, 20)):
    """Each step is one of three environments."""
    folder.mkdir()
    for seed, count in enumerate(steps):
        envs = used(batch(SHORT), count)
        sine_network(folder / "net.onnx", *sizes(envs), seed)
        curve = [(1, 9.0 + seed), (2, 11.0 + seed), (60, 3.0 * seed)]
        agents.save(folder / "net.onnx", folder / "classic-short,m=3,n=25" / f"seed-{seed}", env=envs, curve=curve)
    (folder / "entry.toml").write_text(f"name = '{folder.name}'\nauthors = ['A']")
    return folder


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ((21, 21, 21), "record 63 training steps, and track-v0 allows 1 to 60"),
        ((0, 0, 0), "record 0 training steps"),
        ((20,), "takes 3 training seeds, and it has 1"),
        ((20,) * 4, "takes 3 training seeds, and it has 4"),
    ],
)
def test_an_entry_that_breaks_a_rule_is_refused_and_kept_off_the_table(steps, message, tmp_path):
    entry = trained(tmp_path / "mine", steps)
    with pytest.raises(OLPError, match=message):
        submit(entry, "track")
    assert not (entry / "results.json").exists()
    track = track_of(run_suite("track", [entry]))
    assert track.policies == [RIVAL]
    assert message in track.notes[0]


def test_an_entry_reaches_the_page_with_its_curve(tmp_path):
    run_suite("track", out="board")
    assert track_of(load_results("board")) is None
    entry = trained(tmp_path / "mine")
    assert submit(entry, "track")[0].entry["curve"] == [[1.5, 11.0], [60.0, 3.0]]
    assert [finding.problem for finding in verify(entry)] == [None]
    assert "still open" in str(merge("board", entry, out="all"))
    page = (tmp_path / "all" / "index.html").read_text()
    assert "the authors&#39; word" in page
    assert "data:image/png" in page
    assert (tmp_path / "all" / "track.png").exists()
    shutil.copytree(entry / "classic-short,m=3,n=25" / "seed-0", entry / "classic-short,m=3,n=25" / "seed-3")
    assert verify(entry)[0].problem


@pytest.mark.parametrize("curve", [[1, 2], [[1, 2, 3]], [[0, 1]], [[1, None]], [[1, "a"]], [[1, 1e308]] * 2, "a", {}])
def test_a_damaged_curve_is_refused(curve, tmp_path):
    entry = trained(tmp_path / "mine")
    stored = submit(entry, "track").to_dict()
    stored["results"][0]["entry"]["curve"] = curve
    (entry / "results.json").write_text(json.dumps(stored))
    with pytest.raises(OLPError, match="cannot be read as results: a curve must be"):
        load_results(entry)
    card = next(entry.glob("*/seed-0/agent.json"))
    card.write_text(json.dumps(json.loads(card.read_text()) | {"curve": curve}))
    with pytest.raises(OLPError, match="is damaged"):
        submit(entry, "track")


def row(scenario, policy, regrets, knows="distribution"):
    """With several `regrets` it is an entry. Greedy's regret is 100."""
    runs = 1000 - np.array(regrets)[:, None] + np.random.default_rng(len(policy)).permutation([-1, 1] * 4)
    found = Result(scenario, policy, knows, list(range(8)), runs.mean(axis=0).tolist(), [1000.0] * 8, [900.0] * 8)
    if len(regrets) == 1:
        return replace(found, policy_kind="name")
    entry = {"name": policy, "authors": ["A"], "description": "", "url": "", "command": "", "steps": 60}
    return replace(found, entry=entry, training_seeds=[0, 1, 2], revenue_by_training_seed=runs.tolist())


def test_the_verdict_and_the_means(monkeypatch):
    policies = ("resolve", "rlp")
    monkeypatch.setitem(SUITES, TRACK.name, TRACK._replace(episodes=dict.fromkeys("abcd", 8), policies=policies))
    rows = [row(name, "resolve", [40], "nothing") for name in "abcd"]
    rows += [row(name, "rlp:ties=split", [20]) for name in "abcd"] + [row("a", "pricenet", [1])]
    rows += [row("a", "mine", [9, 10, 11]), row("b", "mine", [10, 15, 26]), row("c", "mine", [29, 30, 31])]
    rows += [row("d", "mine", [29, 30, 31], "other-scenarios"), row("c", "partial", [50, 51, 52])]
    track = track_of(Results(rows, suite=TRACK.name))
    assert track.policies == ["mine", "partial", RIVAL]
    assert [each.rows[RIVAL].result.policy for each in track.fields] == ["rlp:ties=split"] * 3 + ["resolve"]
    assert [each.lead.value for each in track.fields] == pytest.approx([10, 3, -10, 10])
    assert track.means.keys() == {"mine", RIVAL}
    assert track.means["mine"].value == pytest.approx(1 - np.mean([11, 15, 26, 29, 29, 30]) / 100)
    assert track_table(track).answer == [
        "RL is ahead of the best classical policy on a, d. "
        "The other scenarios are still open: it is level on b, and behind on c."
    ]
    printed = str(Results([*rows, replace(row("a", "my.py:own", [70]), policy_kind="file")], suite=TRACK.name))
    assert printed.index("my.py:own has the rank") < printed.index("lead of the best entry")
