"""The rows whose peer is a release, which is unpacked from git and run in processes of its own."""

import atexit
import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

from rows import faster, row, slower, span

RELEASES = {"0.1": "49af9d4", "0.2": "e428f9f", "0.3": "291048c"}
ROOT = Path(__file__).parents[2]
EVALUATE = "-m", "olp_gym", "evaluate", "--policy", "resolve", "--policy", "generalist", "--episodes", "2"
BY_HAND = """
import gymnasium as gym
import olp_gym

env = gym.make("olp_gym:OnlineLP-v0", scenario="classic-short")
observation, info = env.reset(seed=0)
prices, revenue, done = [1.5] * 10, 0.0, False
while not done:
    bid, demand, _, remaining, steps_left = olp_gym.fields(observation)
    observation, reward, done, _, info = env.step([float(bid > demand @ prices)])
    prices, revenue = prices + 0.05 * (info["fraction"] * demand - remaining / steps_left), revenue + reward
print("ratio to hindsight:", revenue / olp_gym.hindsight(env.unwrapped.scenario.sample(0)).value)
"""

# Each defines `work`, which runs once to compile, and `repeats`.
PRICE_AWARE = """
import agents
envs = agents.price_aware(gym.make_vec("OnlineLP-v0", 1024, scenario="hidden-prices"))
actions = np.random.default_rng(0).uniform(-0.3, 0.3, (501, *envs.action_space.shape)).astype(np.float32)
envs.reset(seed=0)
def work(warm_up=False):  # one episode, and the step that starts the next
    for action in actions:
        envs.step(action)
repeats = 2
"""
FLUID = """
def work(warm_up=False):
    olp_gym.run_episode("fluid", olp_gym.load_scenario("wide:n=10" if warm_up else "wide"))
repeats = 1
"""
FRAMES = """
env = gym.make("OnlineLP-v0", scenario="classic-short", render_mode="rgb_array")
def work(warm_up=False):
    env.reset(seed=0)
    for t in range(1, 501):
        env.step([float(t % 5 == 0)])
        if t % (500 if warm_up else 25) == 0:
            env.render()
repeats = 2
"""
STEPS = """
env = {}
actions = np.random.default_rng(0).random(({}, *env.action_space.shape), np.float32)
def work(warm_up=False):
    env.reset(seed=0)
    for action in actions:
        if env.step(action)[2] is True:
            env.reset()
repeats = 5
"""
CALL = """
scenario = olp_gym.load_scenario({!r})
instance = scenario.sample(0)
try:
    from olp_gym.play.loop import revenues
except ImportError:
    from olp_gym.leaderboard.play import revenues
def work(warm_up=False):
    {}
repeats = 4
"""
PLAY = "olp_gym.run_episode({!r}, scenario)".format
KEPT_UP = {
    "`price_aware`": PRICE_AWARE,
    "Single steps": STEPS.format('gym.make("OnlineLP-v0", scenario="classic-short")', 100_000),
    "Batched steps": STEPS.format('gym.make_vec("OnlineLP-v0", 1024, scenario="classic-short")', 1002),
    "`resolve` on `classic`": CALL.format("classic", PLAY("resolve")),
    "`resolve` on `transport`": CALL.format("transport:suppliers=13", PLAY("resolve")),
    "`resolve` on `display-ads`": CALL.format("display-ads:n=10000", PLAY("resolve")),
    "`fluid` on `wide`": CALL.format("wide:n=1500", PLAY("fluid")),
    "`generalist`, 400 resources": CALL.format("classic:n=300,m=400", PLAY("generalist")),
    "`dual-descent`": CALL.format("classic:n=30000", PLAY("dual-descent")),
    "`rams`": CALL.format("classic-short", 'revenues("rams", scenario, range(4))'),
    "`scpm`": CALL.format("classic", 'revenues("scpm", scenario, range(100))'),
    "Hindsight on `classic`": CALL.format("classic:n=300000", "olp_gym.hindsight(instance)"),
    "Hindsight on `transport`": CALL.format("transport", "olp_gym.hindsight(instance)"),
    "Hindsight on `display-ads`": CALL.format("display-ads:n=100000", "olp_gym.hindsight(instance)"),
}
TIMED = """
import time, gymnasium as gym, numpy as np, olp_gym
{}
work(warm_up=True)
def once():
    start = time.process_time()
    work()
    return time.process_time() - start
print(min(once() for _ in range(repeats)))
"""


@cache
def scratch():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def release(version):
    """The folder that it is installed in, with its entry points."""
    source, target = scratch() / f"source-{version}", scratch() / version
    archive = subprocess.run(["git", "archive", RELEASES[version]], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(source, filter="data")
    install = "-m", "pip", "install", "--quiet", "--no-deps", "--target", target, source
    subprocess.run([sys.executable, *install], capture_output=True, check=True)
    return target


def side_by_side(arguments, cold=False, version="0.1"):
    """What the command prints, and its processor time: for us, and for the release.

    The two run at once, on the one core, so that a slow spell of the machine hits both.
    """
    for package in ("olp_gym", "baselines", "agents"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as pip has done for the release
    runs = []
    for place in ({}, {"PYTHONPATH": str(release(version))} if version else {"OLP_GYM_PLAIN_NUMBA": "1"}):
        environment = os.environ | place | ({"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=scratch())} if cold else {})
        command, output = [sys.executable, *arguments], {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        runs.append(subprocess.Popen(command, cwd=scratch(), env=environment, text=True, **output))
    for run in runs:
        printed, (_, status, usage) = run.stdout.read(), os.wait4(run.pid, 0)
        if status:
            raise RuntimeError(f"failed: {run.args}")
        yield printed, usage.ru_utime + usage.ru_stime


def warm(work, code, count, target):
    times = (float(printed) / count for printed, _ in side_by_side(["-c", TIMED.format(code)]))
    return faster(work, "release 0.1", *times, target)


def cold(work, arguments, target):
    turns = [[took for _, took in side_by_side(arguments, cold=True)] for _ in range(2)]
    return faster(f"{work}, empty cache", "release 0.1", *map(min, zip(*turns, strict=True)), target)


def price_aware():
    yield warm("`price_aware`, 1,024 environments of `hidden-prices`, per step", PRICE_AWARE, 1024 * 501, 4)


def fluid():
    yield warm("`fluid`, one `wide` episode", FLUID, 1, 4)


def frame():
    yield warm("An `rgb_array` frame", FRAMES, 20, 10)


def cold_example():
    yield cold("One episode by hand and its optimum", ["-c", BY_HAND], 3)


def cold_evaluate():
    yield cold("`evaluate`, `resolve` and `generalist`, 2 episodes", EVALUATE, 1.7)


def last_release_warm():
    for work, code in KEPT_UP.items():
        times = [float(printed) for printed, _ in side_by_side(["-c", TIMED.format(code)], version="0.3")]
        yield slower(work, "release 0.3", *times, 1.1)


def last_release_cold():
    times = (took for _, took in side_by_side(EVALUATE, cold=True, version="0.3"))
    yield slower("`evaluate`, `resolve` and `generalist`, empty cache", "release 0.3", *times, 1.1)


def plain_numba():
    """We are our own peer, with the accelerators off."""
    for work in ("`price_aware`", "Single steps", "Batched steps", "`resolve` on `classic`"):
        times = [float(printed) for printed, _ in side_by_side(["-c", TIMED.format(KEPT_UP[work])], version=None)]
        yield row(work, span(times[0]), "plain numba", span(times[1]), f"{times[1] / times[0]:.2f}", "none", met=True)
    times = [took for _, took in side_by_side(EVALUATE, cold=True, version=None)]
    yield row(
        "Empty cache", span(times[0]), "plain numba", span(times[1]), f"{times[1] / times[0]:.2f}", "none", met=True
    )


ROWS = plain_numba, price_aware, fluid, frame, cold_example, cold_evaluate, last_release_warm, last_release_cold
