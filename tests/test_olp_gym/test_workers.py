import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import agents
from olp_gym import OLPError, evaluate, load_results, workers
from support import COMMAND

POLICY = """
import time
class Slow:
    max_batch = 1
    def reset(self, problem, rngs):
        time.sleep(0.2)
        self.rng = rngs[0]
    def act(self, observations):
        return self.rng.random(1)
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


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on 127.0.0.1, in a folder of their own."""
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
        processes = [start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".") for _ in range(2)]
        while not ((home / "at.json").exists() and (home / "at.json").read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        yield json.loads((home / "at.json").read_text())["address"], processes


def test_a_cluster_survives_a_killed_worker_and_needs_no_shared_disk(tmp_path, cluster, trained_here, monkeypatch):
    from distributed import Client

    address, processes = cluster
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    (tmp_path / "my.py").write_text(POLICY)  # named by a relative path, which leads nowhere for the workers
    arguments = ["--scenario", "classic:n=2500", "--episodes", "16", "--policy", "my.py:Slow", "--out", "out"]
    with subprocess.Popen([*COMMAND, "evaluate", *arguments, "--scheduler", address], cwd=tmp_path) as run:
        while len(list(tmp_path.glob("out/parts/*.json"))) < 2 and run.poll() is None:
            time.sleep(0.01)
        processes[0].kill()
        assert run.poll() is None
    assert run.returncode == 0
    monkeypatch.chdir(tmp_path)
    assert numbers(load_results("out")) == numbers(evaluate("my.py:Slow", "classic:n=2500", 16))
    remote = agents.train_seeds("pricenet", SMALL, out="seeds", seeds=[0, 1], steps=400, scheduler=address)
    assert weights(remote) == trained_here


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(OLPError, match="cannot reach the Dask scheduler"):
            evaluate("greedy", SMALL, 1, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
