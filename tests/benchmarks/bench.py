"""`make bench`: each piece of work beside its peer, in one run, on one core.

Words on the command line pick the rows whose function names contain them. docs/performance.md has the method.
"""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import pairwise

import against_release
import gymnasium as gym
import matching
import numpy as np
from fulfilment import fulfilment
from peers import cvxpy_scpm, highspy_resolve, highspy_step_seconds
from regret_steps import regret_steps
from rows import HEAD, faster, row, seconds, slower, span
from scipy.optimize import linprog

import agents
import baselines
import olp_gym
from agents.committee.policy import MEMBERS
from olp_gym.play.loop import revenues
from support import DATA, linprog_arguments

LARGE = """
import sys, time, olp_gym
def seconds(n):
    instance, start = olp_gym.load_scenario(f"classic:n={n}").sample(0), time.perf_counter()
    olp_gym.hindsight(instance) if sys.argv[1] == "hindsight" else olp_gym.run_episode("dual-descent", instance)
    return time.perf_counter() - start
seconds(1000)
times = [min(seconds(n) for _ in range(3)) for n in (100_000, 1_000_000)]
print(*times, next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
STAYS = """
import sys, time, olp_gym
start = time.process_time()
options = dict(time="booked", start="arrival", length="nights", period="28d", history=4, capacity="60%")
scenario = olp_gym.load_scenario(sys.argv[1], **options)
for seed in range(len(scenario.periods)):
    scenario.sample(seed)
print(time.process_time() - start, next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""
EPISODE = """
import sys, olp_gym
def kilobytes(field):
    return int(next(line.split()[1] for line in open("/proc/self/status") if line.startswith(field)))
olp_gym.run_episode("resolve", olp_gym.load_scenario("adwords:n=50"))
base = kilobytes("VmRSS")
olp_gym.run_episode("resolve", olp_gym.load_scenario(sys.argv[1]))
print(kilobytes("VmHWM") - base)
"""
REFUSAL = """
import sys, time, olp_gym
try:
    olp_gym.load_scenario(sys.argv[1], capacity=1)
except olp_gym.OLPError as error:
    assert "too many rows" in str(error), error
    print(time.process_time(), next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


def step_times(envs, actions):
    """Seconds a call of `step`, resets included. The environments take turns, so a slow spell hits both."""

    def loop(env, moves):
        for move in moves:
            if env.step(move)[2] is True:
                env.reset()

    for env, moves in zip(envs, actions, strict=True):
        env.reset(seed=0)
        loop(env, moves)
    pairs = list(zip(envs, actions, strict=True))
    turns = [[seconds(partial(loop, env, moves)) / len(moves) for env, moves in pairs] for _ in range(5)]
    return np.min(turns, axis=0)


def single_step():
    rng = np.random.default_rng(0)
    envs = gym.make("OnlineLP-v0", scenario="classic-short"), gym.make("CartPole-v1")
    times = step_times(envs, [list(rng.random((50_000, 1), np.float32)), rng.integers(2, size=50_000).tolist()])
    yield faster("Single step, `classic-short`", "`CartPole-v1`", *times, 1.5)


def batched_step():
    rng, steps = np.random.default_rng(0), 2 * 501  # two whole episodes, with their resets
    envs = gym.make_vec("OnlineLP-v0", 1024, scenario="classic-short"), gym.make_vec("CartPole-v1", 1024)
    times = step_times(envs, [rng.random((steps, 1024, 1), np.float32), rng.integers(2, size=(steps, 1024))])
    yield faster("Batched step, 1,024 environments, per environment", "CartPole's native vector", *times / 1024, 0.8)


def outcomes_step():
    rng, steps = np.random.default_rng(0), 1220  # 20 episodes of the one and 6 of the other, with their resets
    envs = [gym.make_vec(f"olp/{name}-v0", 256) for name in ("cargo", "airline")]
    times = step_times(envs, [rng.random((steps, 256, 1), np.float32)] * 2) / 256
    yield slower("Batched step on `cargo`, with its last LP, per environment of 256", "`airline`", *times, 3)


def saved_network():
    import torch

    for name in ("classic-short", "airline"):
        envs, scenario = gym.make_vec(f"olp/{name}-regret-v0", 2), olp_gym.load_scenario(name)
        layers = [torch.nn.Linear(*sizes) for sizes in pairwise([*envs.single_observation_space.shape, 64, 64, 2])]
        network = torch.nn.Sequential(layers[0], torch.nn.Tanh(), layers[1], torch.nn.Tanh(), layers[2])
        with tempfile.TemporaryDirectory() as folder:
            policies = [agents.save(network, folder, env=envs), "ppo-regret"]
            turns = [
                [each.seconds_per_decision for each in olp_gym.evaluate(policies, scenario, 200)] for _ in range(3)
            ]
        work = f"A saved network of two layers of 64, 200 episodes of `{name}`, per bid"
        yield slower(work, "`ppo-regret`", *np.min(turns, axis=0), 2)


def best_policy():
    scenario = olp_gym.load_scenario("airline:spokes=2")
    products, capacity = scenario.products, scenario.outline.capacity.astype(int)

    def in_numpy():
        later = np.zeros(capacity + 1)
        for chances in products.probability[::-1]:
            layer = later.copy()
            for bid, demand, chance in zip(products.bids, products.demand.astype(int), chances, strict=True):
                if chance:
                    kept, sold = tuple(slice(a, None) for a in demand), tuple(slice(-a or None) for a in demand)
                    layer[kept] += chance * np.maximum(bid + later[sold] - later[kept], 0)
            later = layer
        values.append(later.flat[-1])

    values, _ = [], baselines.optimal_value("secretary:n=10")
    times = seconds(lambda: values.append(baselines.optimal_value(scenario)), 2), seconds(in_numpy)
    np.testing.assert_allclose(values, values[0])
    yield faster("`optimal_value`, `airline:spokes=2`", "the recursion in NumPy", *times, 5)


def regret_reward():
    def batch(count, n=500):
        return gym.make_vec("OnlineLP-v0", count, scenario=f"hidden-prices:n={n}")

    def random_actions(count, n):  # one episode, and the step that starts the next
        return np.random.default_rng(0).random((n + 1, count, 1), np.float32)

    envs, shifts = (olp_gym.VectorRegretReward(batch(1024)), agents.price_aware(batch(1024))), random_actions(1024, 500)
    times = step_times(envs, [shifts, 0.6 * shifts - 0.3]) / 1024
    yield slower("Regret reward, 1,024 environments of `hidden-prices`, per step", "`price_aware`", *times, 3)
    lengths = np.array([5000, 500])
    envs = [olp_gym.VectorRegretReward(batch(64, n)) for n in lengths]
    times = step_times(envs, [random_actions(64, n) for n in lengths]) * (lengths + 1) / 64
    yield slower("Regret reward, 64 environments, per episode of 5,000 bids", "itself on 500 bids", *times, 15)


def beside_highspy(instance, turn):
    """Our mean time, and the peer's. We play after every `turn` seconds of its play, so a slow spell hits both."""
    play, ours, theirs = partial(olp_gym.run_episode, "resolve", instance), [], 0.0
    play()
    start = time.perf_counter()
    for _ in highspy_resolve(instance):
        if (took := time.perf_counter() - start) > turn:
            ours.append(seconds(play))
            theirs, start = theirs + took, time.perf_counter()
    theirs += time.perf_counter() - start
    return np.mean(ours or [seconds(play)]), theirs


def resolve():
    times = beside_highspy(olp_gym.load_scenario("classic").sample(0), turn=2)
    yield faster("`resolve`, one `classic` episode", "warm highspy", *times, 80)


def live():
    instance = olp_gym.load_scenario("classic").sample(0)
    bids = list(zip(instance.bids.tolist(), instance.demand, strict=True))

    def decide():
        allocator = olp_gym.Allocator("resolve", instance.capacity, instance.n)
        for bid, demand in bids:
            allocator.decide(bid, demand)

    works = decide, partial(olp_gym.run_episode, "resolve", instance)
    times = np.min([list(map(seconds, works)) for _ in range(5)], axis=0) / instance.n
    yield slower("A live decision of `resolve`, `classic`", "a step of `run_episode`", *times, 3)


def resort():
    instance = olp_gym.load_scenario(f"{DATA}/hotel/hotel_bookings.csv#resort", period="364d", history=1).sample(0)
    times = beside_highspy(instance, turn=10)
    yield faster(f"`resolve`, the resort's {instance.n:,} bids for 364 nights", "warm highspy", *times, 5)


def backtest():
    log = f"{DATA}/hotel/hotel_bookings.csv#resort"
    policies = [result.policy for result in olp_gym.backtest(log, episodes=1)]
    works = partial(olp_gym.backtest, log), partial(olp_gym.evaluate, policies, log, horizon="forecast")
    times = np.min([[seconds(work) for work in works] for _ in range(2)], axis=0)
    yield slower("The default backtest of the resort", "`evaluate` with the same policies", *times, 3)


def committee():
    """Each is timed in the same loop, on a week of `retail` that the committee was not trained on."""
    scenario = olp_gym.load_scenario("retail")
    with tempfile.TemporaryDirectory() as folder:
        agents.train("committee", scenario, out=folder, steps=1)
        turns = [olp_gym.evaluate([folder, *MEMBERS], scenario, 1, seed=40) for _ in range(3)]
    ours, *members = np.min([[result.seconds_per_decision for result in turn] for turn in turns], axis=0)
    yield slower("A decision of `committee` on `retail`", "its members together", ours, sum(members), 1.3)


def episode_seconds(policy, spec):
    return seconds(partial(olp_gym.run_episode, policy, olp_gym.load_scenario(spec).sample(0)), 3)


def suppliers():
    twelve = episode_seconds("resolve", "transport:suppliers=12")
    for count in (13, 50):
        work, spec = f"`resolve`, one `transport` episode, {count} suppliers", f"transport:suppliers={count}"
        whole = episode_seconds("resolve", spec)
        yield slower(work, "itself with 12", whole, twelve, 2)
        yield slower(work, "itself on half the bids", whole, episode_seconds("resolve", f"{spec},n=5000"), 2.5)


def generalist():
    times = (episode_seconds("generalist", f"classic:n=300,m={m}") for m in (800, 200))
    yield slower("`generalist`, 300 bids, 800 resources", "itself with 200", *times, 20)


def rams():
    scenario = olp_gym.load_scenario("classic-short")
    times = (seconds(partial(revenues, name, scenario, range(8)), 3) / 4000 for name in ("rams", "resolve"))
    yield slower("`rams`, 32 futures, per bid of `classic-short`", "`resolve`", *times, 40)


def scpm():
    scenario, play = olp_gym.load_scenario("classic"), cvxpy_scpm(10)
    ours = seconds(lambda: revenues("scpm", scenario, range(100)), 3) / 1e6
    theirs = seconds(lambda: play(scenario.sample(0).select(slice(500))), 3) / 500
    yield faster("`scpm`, per bid, 100 `classic` episodes", "parametrised cvxpy", ours, theirs, 1000)


def hindsight():
    for spec in ("classic:n=100000", "transport"):
        instance = olp_gym.load_scenario(spec).sample(0)
        arguments = linprog_arguments(instance)
        times = seconds(partial(olp_gym.hindsight, instance), 4), seconds(partial(linprog, **arguments))
        yield faster(f"Hindsight, `{spec}`", "linprog", *times, 30)


def options_hindsight():
    instance = olp_gym.load_scenario(DATA / "adx/pub1-sample.txt").sample(0)
    arguments = linprog_arguments(instance)
    times = seconds(partial(olp_gym.hindsight, instance), 4), seconds(partial(linprog, **arguments))
    yield faster("Hindsight, 100,000 impressions of AdX `pub1`", "linprog", *times, 10)


def options_resolve():
    instance = olp_gym.load_scenario(DATA / "adx/pub7-types.txt", n=10_000).sample(0)
    play = partial(olp_gym.run_episode, "resolve", instance)
    theirs = highspy_step_seconds(instance, play().remaining[-instance.n :]) * instance.n
    yield faster("`resolve`, 10,000 impressions of AdX `pub7`", "warm highspy", seconds(play, 2), theirs, 5)


def options_memory():
    command = [sys.executable, "-c", EPISODE, DATA / "adwords/bidder_dataset.csv"]
    for _ in range(2):  # the first run may compile
        megabytes = int(subprocess.run(command, capture_output=True, text=True, check=True).stdout) * 1024 / 1e6
    used = f"{megabytes:.0f} MB beyond the base"
    yield row("`resolve`, one AdWords episode", used, "", "", "", "at most 100 MB", met=megabytes <= 100)


def scaling():
    for work in ("hindsight", "dual-descent"):
        printed = subprocess.run([sys.executable, "-c", LARGE, work], capture_output=True, text=True, check=True)
        yield scaled(f"`{work}`", *map(float, printed.stdout.split()))


def cut_stays(n):
    """The seconds and kilobytes in which a file of `n` stays over 1,000 days becomes all its periods."""
    rng = np.random.default_rng(0)
    arrival, nights = np.datetime64("2020-01-01") + rng.integers(1000, size=n), rng.integers(1, 15, n)
    booked = arrival - rng.integers(200 * 86_400, size=n).astype("timedelta64[s]")
    rows = zip(booked.astype(str), arrival.astype(str), nights, nights * rng.uniform(50, 200, n), strict=True)
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        file.write("booked,arrival,nights,price\n")
        file.writelines("{},{},{},{:.2f}\n".format(*row) for row in rows)
        file.flush()
        printed = subprocess.run([sys.executable, "-c", STAYS, file.name], capture_output=True, text=True, check=True)
    return map(float, printed.stdout.split())


def periods():
    (small, _), (large, kilobytes) = cut_stays(100_000), cut_stays(1_000_000)
    yield scaled("A log of stays cut into periods", small, large, kilobytes)


def refusals():
    """The processor time and the memory of a whole process, its imports included."""
    thousand = "".join(f"{i % 97}.{i % 89:02},{i % 7},{i % 64}\n" for i in range(1000)).encode()
    files = {
        "a CSV of 20,001,000 rows": (b"price,cpu,mem\n", thousand, 20_001),
        "a `.gz` of 200 million rows": (gzip.compress(b"price,cpu,mem\n"), gzip.compress(thousand * 1000), 200),
    }
    for name, (header, piece, repeats) in files.items():
        with tempfile.NamedTemporaryFile() as file:
            file.writelines([header, *[piece] * repeats])
            file.flush()
            done = subprocess.run([sys.executable, "-c", REFUSAL, file.name], capture_output=True, check=True)
        taken, kilobytes = map(float, done.stdout.split())
        megabytes = kilobytes * 1024 / 1e6
        cells = f"Refusing {name}", f"{span(taken)}, {megabytes:.0f} MB", "", "", "", "under 5 s and 300 MB"
        yield row(*cells, met=taken < 5 and megabytes < 300)


def scaled(work, small, large, kilobytes):
    ours, ratio = f"{span(large)}, {kilobytes * 1024 / 1e6:.0f} MB", f"{large / small:.1f} times the time"
    cells = f"{work}, n = 1,000,000", ours, "itself at n = 100,000", span(small), ratio, "at most 15, under 1 GB"
    return row(*cells, met=large <= 15 * small and kilobytes * 1024 < 1e9)


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    print(HEAD)
    published = resort, backtest, options_hindsight, options_resolve, options_memory, *matching.ROWS
    generated = single_step, batched_step, regret_reward, resolve, live, suppliers, generalist, rams, scpm, hindsight
    for bench in (
        *against_release.ROWS,
        *generated,
        regret_steps,
        fulfilment,
        outcomes_step,
        saved_network,
        best_policy,
        *published,
        committee,
        scaling,
        periods,
        refusals,
    ):
        if sys.argv[1:] and not any(word in bench.__name__ for word in sys.argv[1:]):
            continue
        if bench in published and not DATA.is_dir():
            print(f"{bench.__name__} is skipped: the published files are not beside the checkout", file=sys.stderr)
            continue
        for line in bench():
            print(line, flush=True)
