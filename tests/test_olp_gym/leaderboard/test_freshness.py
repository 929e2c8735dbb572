"""A score is that of the code, weights and data as they are at the time of the call."""

import importlib
import logging
import os
import py_compile
import sys
import threading
from dataclasses import replace
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from numba.core import event

from olp_gym import OLPError, evaluate, load_policy, load_scenario, run_episode, verify
from olp_gym._jit import clock
from olp_gym.play import tasks
from olp_gym.policies import registry
from olp_gym.support import fingerprint

SMALL = "classic:n=20"
POLICY = """
import importlib, os
import numpy as np
{top}
class Mine:
    def reset(self, problem, rngs): pass
    def act(self, observations):
        {late}
        return observations[:, 0] > {level}
"""


def write(path, text):
    """Every version of a file has the same time, as after edits within one second."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))
    return path


def policy_file(folder, level, top="", late=""):
    return f"{write(folder / 'my.py', POLICY.format(level=level, top=top, late=late))}:Mine"


def earned(policy, episodes=2, **options):
    row = evaluate(policy, SMALL, episodes, **options)[0]
    assert row.error is None
    return row.revenue


def truth(level):
    return earned(lambda observation: float(observation[0] > level))


def test_the_levels_of_these_tests_earn_different_revenues():
    assert truth(2) != truth(8)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("top", "level"),
    [("W = np.loadtxt('w.txt')", "W"), ("", "np.loadtxt('w.txt')"), ("", "int(os.environ['LEVEL'])")],
)
def test_new_weights_get_a_new_score(tmp_path, monkeypatch, caplog, jobs, top, level):
    caplog.set_level(logging.INFO, "olp_gym")
    monkeypatch.chdir(tmp_path)
    spec = policy_file(tmp_path, level, top)
    for value in (2, 8):
        write(tmp_path / "w.txt", str(value))
        monkeypatch.setenv("LEVEL", str(value))
        assert earned([spec, "greedy"], out=f"out{jobs}", jobs=jobs) == truth(value)
        assert earned([spec, "greedy"], jobs=jobs) == truth(value)
    assert caplog.text.count("Mine is played again") == 1
    write(tmp_path / "w.txt", "2")
    monkeypatch.setenv("LEVEL", "2")
    assert "revenue" in verify(f"out{jobs}", [spec])[0].problem


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("file", "top", "late"),
    [
        ("tuning.py", "import tuning", ""),
        ("tuning.py", "", "import tuning"),
        ("tuning.py", "", "tuning = importlib.import_module('tuning')"),
        ("package/tuning.py", "from package import tuning", ""),
        ("namespace/tuning.py", "", "from namespace import tuning"),
        ("lib/tuning.py", "import sys; sys.path.insert(0, os.path.dirname(__file__) + '/lib'); import tuning", ""),
    ],
)
def test_an_edited_module_runs_as_the_new_code(tmp_path, jobs, file, top, late):
    spec = policy_file(tmp_path, "tuning.LEVEL", top, late)
    write(tmp_path / "package" / "__init__.py", "from . import tuning")
    for value in (2, 8):
        write(tmp_path / file, f"LEVEL = {value}")
        if value == 2:
            py_compile.compile(tmp_path / file)
        assert earned(spec, jobs=jobs) == truth(value)


def test_like_named_modules_stay_apart_and_the_callers_stay_loaded(tmp_path, monkeypatch):
    specs = {}
    for value in (2, 8):
        write(tmp_path / str(value) / "tuning.py", f"LEVEL = {value}")
        specs[value] = policy_file(tmp_path / str(value), "tuning.LEVEL", "import library", "import tuning")
    packages = write(tmp_path / "2" / "env" / "site-packages" / "library.py", "").parent
    monkeypatch.syspath_prepend(packages)
    monkeypatch.syspath_prepend(tmp_path / "2")
    try:
        callers, path = {name: importlib.import_module(name) for name in ("tuning", "library")}, list(sys.path)
        assert [row.revenue for row in evaluate(specs, SMALL, 2)] == [truth(2), truth(8)]
        loaded = [load_policy(spec) for spec in specs.values()]
        assert [run_episode(policy, SMALL).revenue for policy in loaded] == [truth(2)[0], truth(8)[0]]
        assert earned(loaded[1]) == truth(8)
        assert ({name: sys.modules[name] for name in callers}, sys.path) == (callers, path)
        write(packages / "library.py", "UPGRADED = True")
        with pytest.raises(OLPError, match=r"library\.py has changed .* restart Python"):
            evaluate(specs[2], SMALL, 2)
    finally:
        del sys.modules["tuning"], sys.modules["library"]


def test_a_plug_in_is_played_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(registry.registered(), "plug-in-v0", EntryPoint("plug-in", "my:Mine", "olp_gym.policies"))
    for value in (2, 8):
        policy_file(tmp_path, value)
        assert earned("plug-in", out=tmp_path / "out") == truth(value)


def test_a_reused_worker_has_the_current_module_of_an_object(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for value in (2, 8):
        policy_file(tmp_path, value)
        assert earned(importlib.import_module("my").Mine(), jobs=2) == truth(value)
        del sys.modules["my"]


def test_no_task_sees_what_another_did_to_an_object(tmp_path, caplog):
    class Counting:
        def __init__(self):
            self.resets, self.level = 0, lambda: 2 * self.resets

        def reset(self, problem, rngs):
            self.resets += 1

        def act(self, observations):
            return observations[:, 0] > self.level()

    policy = Counting()
    assert earned(policy, 300) == earned(policy, 300, jobs=2) == earned(lambda row: float(row[0] > 2), 300)
    assert earned(policy, trace=tmp_path / "trace.csv") == truth(2)
    assert (policy.resets, caplog.text) == (1, "")
    policy.lock = threading.Lock()  # it cannot be copied, and still plays
    earned(policy, trace=tmp_path / "trace.csv")
    assert "differs from its scores" in caplog.text


def test_weights_that_change_during_a_run_fail_the_row(tmp_path):
    spec = policy_file(tmp_path, 2, late="self.checksum = len(observations)")
    assert "checksum changed during the run" in evaluate(spec, SMALL, 300)[0].error


def test_an_earlier_row_is_flagged_or_dropped_when_its_policy_changes(tmp_path):
    spec = policy_file(tmp_path, 2)
    evaluate(spec, SMALL, 2, out=tmp_path)
    assert evaluate("greedy", SMALL, 2, out=tmp_path)[spec].warning is None
    policy_file(tmp_path, 2, "import olp_gym", "raise olp_gym.NotApplicable('no')")
    assert "has changed" in evaluate("greedy", SMALL, 2, out=tmp_path)[spec].warning
    results = evaluate(spec, SMALL, 2, out=tmp_path)
    assert ([row.policy for row in results], [row.policy for row in results.skipped]) == (["greedy"], [spec])


def test_every_episode_is_part_of_a_stored_task(tmp_path):
    scenario = load_scenario(SMALL)
    first = scenario.sample(0)
    evaluate("greedy", scenario, 2, out=tmp_path)
    assert (
        evaluate("greedy", replace(scenario, generate=lambda rng: first), 2, out=tmp_path)[0].instance_checksums
        == [first.checksum()] * 2
    )


def test_nothing_is_stored_from_other_code_than_the_digest_names(tmp_path, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "code_digest", lambda: "an older worker's")
        evaluate("greedy", SMALL, 2, out=tmp_path)
    assert "restart the workers" in caplog.text
    monkeypatch.setattr(fingerprint, "_STARTED", 0)  # every file was written after that
    evaluate("greedy", SMALL, 2, out=tmp_path)
    assert "changed since Python started" in caplog.text
    assert not list(tmp_path.glob("parts/*"))


def test_compiling_in_one_thread_does_not_stop_the_clock_of_another(monkeypatch):
    now = np.zeros(1)
    monkeypatch.setattr(clock, "time", type("Time", (), {"perf_counter": lambda: now.item()}))

    def compile_for_a_second():
        with event.trigger_event("numba:compiler_lock"):
            now[0] += 1

    start = clock.seconds_running()
    compile_for_a_second()
    (thread := threading.Thread(target=compile_for_a_second)).start()
    thread.join()
    assert clock.seconds_running() - start == pytest.approx(1)
