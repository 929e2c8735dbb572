import errno
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import olp_gym
from olp_gym import OLPError, evaluate, load_results, verify
from olp_gym.leaderboard import suites
from olp_gym.play import plan
from olp_gym.play.tasks import Task
from support import COMMAND, cli

SMALL = "classic:n=40"
POLICY = """
from pathlib import Path
Path(__file__).with_suffix(".ran").touch()
class Mine:
    def __init__(self, level=7): self.level = level
    def reset(self, problem, rngs): pass
    def act(self, observations): return observations[:, 0] > self.level
def nan(observation): return float("nan")
def broken(observation): raise KeyError("oops")
def quits(observation): raise SystemExit(0)
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "my.py").write_text(POLICY)
    return tmp_path / "my.py"


@pytest.fixture
def ran(monkeypatch):
    """The policies of the tasks that really run."""
    labels, run = [], Task.run
    monkeypatch.setattr(Task, "run", lambda task: labels.append(task.recipe and task.recipe.label) or run(task))
    return labels


def numbers(results):
    return {(row.scenario, row.policy): (row.revenue, row.optimum) for row in results}


def test_a_new_policy_joins_without_running_the_others_again(tmp_path, file, ran, monkeypatch):
    monkeypatch.setitem(suites.SUITES, "tiny-v0", suites.Suite("tiny-v0", {SMALL: 3}, ("greedy", "lagrangian")))
    first, mine = olp_gym.run_suite("tiny", out=tmp_path / "out"), f"{file}:Mine"
    assert "finite list of products" in first.skipped[0].reason
    ran.clear()
    joined = olp_gym.run_suite("tiny", [mine], out=tmp_path / "out")
    assert ran == [mine]
    assert (joined["greedy"], joined[mine].parameters) == (first["greedy"], {"level": 7})

    file.write_text(POLICY.replace("level=7", "level=9"))
    assert olp_gym.run_suite("tiny", [mine], out=tmp_path / "out")[mine].revenue != joined[mine].revenue
    assert ran == [mine, mine]
    assert load_results(next((tmp_path / "out" / "history").iterdir())).results == [joined[mine]]

    monkeypatch.setattr(plan, "versions", lambda: {"numpy": "99"})
    assert mine in [row.policy for row in olp_gym.run_suite("tiny", out=tmp_path / "out")]
    assert "greedy" in ran


def test_failures_get_rows_and_the_rest_finish(tmp_path, file):
    (tmp_path / "bad.py").write_text("import nonexistent")
    specs = [f"{file}:nan", f"{file}:broken", f"{file}:quits", f"{tmp_path}/bad.py:X", "greedy"]
    done = cli("evaluate", "--scenario", SMALL, "--json", *(w for spec in specs for w in ("--policy", spec)), code=1)
    errors = [row["error"] for row in json.loads(done.stdout)["results"]]
    causes = ["is NaN", "KeyError: 'oops' (my.py, line 9)", "SystemExit", "nonexistent"]
    assert all(cause in error for cause, error in zip(causes, errors, strict=False))
    assert errors[-1] is None


def test_a_full_disk_or_a_damaged_part_loses_nothing(tmp_path, monkeypatch, ran):
    writes, sync = iter(range(100)), os.fsync

    def fill_up(descriptor):
        if next(writes) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(OLPError, match="No space left"):
        evaluate(["greedy", "scpm", "slpm"], SMALL, 3, out=tmp_path)
    whole, damaged = (tmp_path / "parts").iterdir()
    damaged.write_text(damaged.read_text().replace("1", "2"))
    ran.clear()
    resumed = evaluate(["greedy", "scpm", "slpm"], SMALL, 3, out=tmp_path)
    assert (len(ran), whole.exists()) == (3, True)
    assert numbers(resumed) == numbers(evaluate(["greedy", "scpm", "slpm"], SMALL, 3))


def test_a_killed_run_resumes_and_two_runs_share_a_folder(tmp_path):
    def command(policy):
        arguments = ["--scenario", "classic:n=2000", "--episodes", "60", "--policy", policy, "--out", tmp_path]
        return [*COMMAND, "evaluate", *arguments]

    with subprocess.Popen(command("resolve"), stdout=subprocess.DEVNULL) as process:
        while not list(tmp_path.glob("parts/*.json")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGKILL)
    assert not (tmp_path / "results.json").exists()
    both = [
        subprocess.Popen(command(policy), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        for policy in ("resolve", "scpm")
    ]
    said = [process.communicate()[1] for process in both]
    assert [process.returncode for process in both] == [0, 0]
    assert b"done by earlier runs" in said[0]
    assert numbers(load_results(tmp_path)) == numbers(evaluate(["resolve", "scpm"], "classic:n=2000", 60))


@pytest.mark.parametrize("content", ["not json", '{"format": 99, "results": []}', '{"format": 1, "results": [{}]}'])
def test_a_results_file_that_cannot_be_read_is_left_alone(tmp_path, content):
    (tmp_path / "results.json").write_text(content)
    with pytest.raises(OLPError, match="cannot be read as results"):
        evaluate("greedy", SMALL, 1, out=tmp_path)
    assert (tmp_path / "results.json").read_text() == content


def edit(folder, change):
    stored = json.loads((folder / "results.json").read_text())
    change(stored["results"])
    (folder / "results.json").write_text(json.dumps(stored))


def test_verify_names_each_row_that_differs(tmp_path):
    evaluate(["greedy", "random", "slpm:k=5", "scpm"], SMALL, 3, out=tmp_path)
    assert "4 of 4" in cli("verify", tmp_path).stdout

    def tamper(rows):
        rows[1]["revenue"][2] += 0.001
        rows[2]["instance_checksums"][0] = "0"
        rows[3]["summary"]["regret"]["value"] = 0.0

    edit(tmp_path, tamper)
    lines = cli("verify", tmp_path, code=1).stdout.splitlines()
    expected = [("random", "seed 2"), ("slpm:k=5", "instances"), ("scpm", "summary"), ("1 of 4", "same")]
    assert all(line.startswith(name) and cause in line for line, (name, cause) in zip(lines, expected, strict=True))


def test_verify_runs_a_file_only_when_it_is_named(tmp_path, file):
    spec, marker = f"{file}:Mine:level=6", file.with_suffix(".ran")
    evaluate([spec], SMALL, 2, out=tmp_path)
    marker.unlink()
    edit(tmp_path, lambda rows: rows[0].update(policy_kind="name"))
    assert f"pass --policy {spec}" in cli("verify", tmp_path, code=1).stdout
    assert not marker.exists()
    moved = file.rename(tmp_path / "moved.py")
    assert verify(tmp_path, [f"{moved}:Mine:level=6"])[0].problem is None
    file.write_text(POLICY + "# changed")
    assert "have changed" in verify(tmp_path, [spec])[0].problem


def test_objects_are_named_and_never_reused(tmp_path):
    def threshold(level):
        return lambda observation: float(observation[0] > level)

    first = evaluate({"mine": threshold(7)}, SMALL, 2, out=tmp_path)
    assert evaluate({"mine": threshold(9)}, SMALL, 2, out=tmp_path)[0].revenue != first[0].revenue
    assert verify(tmp_path, {"mine": threshold(9)})[0].problem is None
    assert [row.policy for row in evaluate([threshold(1), threshold(2)], SMALL, 1)] == ["<lambda>", "<lambda> (2)"]


def test_format_1_still_opens_whole_and_verifies():
    folder = Path(__file__).parents[2] / "fixtures" / "results-format-1"
    stored, loaded = json.loads((folder / "results.json").read_text()), load_results(folder).to_dict()
    for old, new in zip(stored["results"], loaded["results"], strict=True):
        assert all(new[key] == value for key, value in old.items() if key != "summary")
    assert loaded["skipped"] == stored["skipped"]
    assert [finding.problem for finding in verify(folder)] == [None, None]
    assert np.isfinite(load_results(folder)[0].ratio).all()
