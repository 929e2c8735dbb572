"""Order fulfilment: the rows of the benchmark. As a script, it prints the losses of docs/fulfilment.md at n=10000."""

import subprocess
import sys
import time

import highspy
import numpy as np
from rows import faster, row
from scipy import sparse, stats

import olp_gym
from olp_gym.leaderboard.suites.fulfilment import INSTANCES

LARGE = "fulfilment:items=40,largest=5"
POLICIES = "smooth:knows=distribution", "smooth"
EPISODE = """
import sys, olp_gym
olp_gym.evaluate("smooth:knows=distribution", sys.argv[1], 1)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def highspy_seconds(scenario, remaining, places=10, steps=10):
    """The mean time of a warm solve of the expected LP, at the stock of an episode. Each place starts untimed."""
    products, n = scenario.products, len(remaining)
    kind, option = np.nonzero(products.bids)
    count, bundles = len(products.bids), products.demand[kind * products.bids.shape[1] + option]
    matrix = sparse.hstack([bundles, sparse.eye_array(count, format="csr")[kind]], format="csr")
    highs, rows, times = highspy.Highs(), np.arange(matrix.shape[1], dtype=np.int32), []
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    free, zeros = np.full(len(rows), -np.inf), np.zeros(len(kind))
    highs.addRows(len(rows), free, -free, 0, 0 * rows, [], [])
    columns = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addCols(len(kind), -products.bids[kind, option], zeros, zeros + np.inf, *columns)
    for first in (np.arange(places) * n + n // 2) // places:
        for t in range(first, first + steps + 1):
            began = time.perf_counter()
            highs.changeRowsBounds(len(rows), rows, free, np.append(remaining[t], products.probability[0] * (n - t)))
            highs.run()
            assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            times += [time.perf_counter() - began] * int(t > first)
    return np.mean(times)


def decision_seconds(policy, scenario):
    return min(olp_gym.evaluate(policy, scenario, 1)[0].seconds_per_decision for _ in range(2))


def fulfilment():
    scenario, work = olp_gym.load_scenario(LARGE), "on `fulfilment` with 40 items and baskets of 5"
    theirs = highspy_seconds(scenario, olp_gym.run_episode(POLICIES[0], scenario).remaining)
    for policy in POLICIES:
        yield faster(f"A decision of `{policy}` {work}", "warm highspy", decision_seconds(policy, scenario), theirs, 10)
    done = subprocess.run([sys.executable, "-c", EPISODE, f"{LARGE},n=10000"], capture_output=True, check=True)
    megabytes = int(done.stdout) / 1024
    yield row(f"10,000 bids {work}", f"{megabytes:.0f} MB", "", "", "", "under 1 GB", met=megabytes < 1000)


if __name__ == "__main__":
    # Each instance has seeds of its own, so that its two episodes are independent of all others.
    played = [olp_gym.evaluate(POLICIES, name, 2, 2 * k, n=10_000) for k, name in enumerate(INSTANCES)]
    for policy in POLICIES:
        losses = 100 * (1 - np.array([results[policy].ratio for results in played]))
        variances = losses.var(axis=1, ddof=1) / 2
        freedom = variances.sum() ** 2 / (variances**2).sum()  # Welch and Satterthwaite
        margin = stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum()) / len(losses)
        print(f"{policy}: {losses.mean():.3f} ± {margin:.3f}")
