import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

import agents
from olp_gym import OLPError, evaluate, load_results, load_scenario
from olp_gym.play import workers
from support import COMMAND

POLICY = """
import time
class Slow:
    max_batch = 1
    def reset(self, problem, rngs):
        open("playing", "w").close()
        time.sleep(0.2)
        self.rng = rngs[0]
    def act(self, observations):
        return self.rng.random(1)
"""
STATEFUL = """
import time
import numpy as np
import tuning
np.random.seed(0)
class Stateful:
    max_batch, resets = 1, 0
    def reset(self, problem, rngs):
        Stateful.resets += 1
        tuning.LEVEL += 0.1
        self.rng = rngs[0]
        time.sleep(0.002)  # other threads get their turn
    def act(self, observations):
        return (tuning.LEVEL + self.resets + self.rng.random(1) + np.random.random()) / 100
shared = Stateful()
"""
ORPHANS = """
import multiprocessing, os, sys, time
from olp_gym.play import workers

def wait_as_on_windows(parent):
    assert multiprocessing.parent_process().sentinel is not None
    os.getppid = lambda: parent
    workers._end_with(parent)
    wait()

def wait():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)

if __name__ == "__main__":
    if sys.argv[1] == "joblib":
        list(workers.Workers(2).run([wait, wait]))
    else:
        multiprocessing.get_context("spawn").Process(target=wait_as_on_windows, args=[os.getpid()]).start()
        time.sleep(60)
"""
SMALL = "hidden-prices:n=40,m=3"


def numbers(results):
    return [(row.policy, row.revenue, row.optimum, row.error) for row in results]


def weights(folders):
    return [(folder / "weights.safetensors").read_bytes() for folder in folders]


@pytest.fixture(scope="module")
def trained_here(tmp_path_factory):
    return weights(agents.train_seeds("pricenet", SMALL, out=tmp_path_factory.mktemp("here"), seeds=[0, 1], steps=400))


def test_local_cores_give_the_same_numbers_and_agents(tmp_path, trained_here):
    policies = ["random", "resolve", lambda observation: 0.3]
    assert numbers(evaluate(policies, SMALL, 300, jobs=2)) == numbers(evaluate(policies, SMALL, 300))
    assert weights(agents.train_seeds("pricenet", SMALL, out=tmp_path, seeds=[0, 1], steps=400, jobs=2)) == trained_here
    with pytest.raises(OLPError, match="worker process died"):
        evaluate(lambda observation: os._exit(1), SMALL, 2, jobs=2)


@pytest.mark.parametrize("started_by", ["joblib", "spawn"])
def test_a_worker_ends_with_its_killed_parent(tmp_path, started_by):
    """A spawned process is like joblib's on Windows: it has a handle on its parent, whose id we keep constant."""
    (tmp_path / "orphans.py").write_text(ORPHANS)
    with subprocess.Popen([sys.executable, tmp_path / "orphans.py", started_by], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        if started_by == "joblib":
            parent.stdout.readline()  # the second worker has started too
        time.sleep(0.7)
        assert worker.status() != psutil.STATUS_ZOMBIE
        parent.kill()
    deadline = time.monotonic() + 20
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


@pytest.fixture
def cluster(tmp_path, request):
    """A real scheduler and workers on 127.0.0.1, in a folder of their own. The parameter is each one's threads."""
    threads = getattr(request, "param", ["1", "1"])
    home, dask = tmp_path / "cluster", [sys.executable, "-m", "dask"]
    home.mkdir()
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "at.json",
    ]
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(
                subprocess.Popen([*dask, *arguments, *local], cwd=home, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        processes = [start("worker", "--nthreads", count, "--no-nanny", "--local-directory", ".") for count in threads]
        while not ((home / "at.json").exists() and (home / "at.json").read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        yield json.loads((home / "at.json").read_text())["address"], processes


def test_a_cluster_survives_a_killed_worker_and_needs_no_shared_disk(tmp_path, cluster, trained_here, monkeypatch):
    from distributed import Client

    address, processes = cluster
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    (tmp_path / "my.py").write_text(POLICY)
    arguments = ["--scenario", "classic:n=2500", "--episodes", "16", "--policy", "my.py:Slow", "--out", "out"]
    with subprocess.Popen([*COMMAND, "evaluate", *arguments, "--scheduler", address], cwd=tmp_path) as run:
        while not (tmp_path / "cluster" / "playing").exists() and run.poll() is None:
            time.sleep(0.01)
        (tmp_path / "my.py").unlink()  # the later tasks have only what travels with them
        processes[0].kill()
        assert run.poll() is None
    assert run.returncode == 0
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(POLICY)
    assert numbers(load_results("out")) == numbers(evaluate("my.py:Slow", "classic:n=2500", 16))
    remote = agents.train_seeds("pricenet", SMALL, out="seeds", seeds=[0, 1], steps=400, scheduler=address)
    assert weights(remote) == trained_here


@pytest.mark.parametrize("cluster", [["4"]], indirect=True)
def test_the_threads_of_a_worker_share_no_state_and_keep_no_old_code(tmp_path, cluster):
    class Passed:
        max_batch, level = 1, 4

        def reset(self, problem, rngs):
            self.level, self.rng = self.level + 0.1, rngs[0]
            time.sleep(0.002)

        def act(self, observations):
            return (self.level + self.rng.random(1)) / 100

    (tmp_path / "my.py").write_text(STATEFUL)
    policies, found = [f"{tmp_path}/my.py:shared", f"{tmp_path}/my.py:Stateful", Passed(), "random"], []
    for level in (2, 6):
        (tmp_path / "tuning.py").write_text(f"LEVEL = {level}")
        here, *elsewhere = (
            evaluate(policies, "classic:n=50,m=200", 16, **where)
            for where in ({}, {"jobs": 2}, {"scheduler": cluster[0]})
        )
        assert not here.failed
        assert [numbers(results) for results in elsewhere] == [numbers(here)] * 2
        found.append(here[0].revenue)
    assert found[0] != found[1]


@pytest.mark.parametrize("cluster", [["2"]], indirect=True)
def test_a_scenario_file_travels_to_a_cluster(tmp_path, cluster):
    file = tmp_path / "market.py"
    file.write_text("from olp_gym import Instance\nmake = lambda rng: Instance(rng.random(9), [[1]] * 9, [3])")
    scenario = load_scenario(f"{file}:make")
    file.unlink()
    here, there = (evaluate("random", scenario, 3, scheduler=address) for address in (None, cluster[0]))
    assert (numbers(there), there.failed) == (numbers(here), [])


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(OLPError, match="cannot reach the Dask scheduler"):
            evaluate("greedy", SMALL, 1, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
