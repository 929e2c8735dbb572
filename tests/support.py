"""What several test files share: random instances, independent solvers, the outside data and the command line."""

import csv
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from olp_gym import Instance

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-m", "olp_gym"]
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the published benchmark files are not beside the checkout")


def published(folder):
    with (DATA / folder / "published.csv").open() as file:
        return list(csv.DictReader(file))


def cli(*args, code=0, **kwargs):
    done = subprocess.run([*COMMAND, *map(str, args)], capture_output=True, text=True, **kwargs)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def random_instance(seed, suppliers=0, n=30, m=4, returns=False, integral=False, options=0):
    rng = np.random.default_rng(seed)
    if options:
        offered = rng.random((n, options)) < 0.8
        demand = rng.uniform(-0.5 if returns else 0, 2, (n, options, m)) * (rng.random((n, options, m)) < 0.6)
        bids = demand.sum(axis=2) + rng.normal(0, 1, (n, options))
        return Instance(bids * offered, demand * offered[..., None], rng.uniform(0.05, 0.3, m) * n, integral)
    demand = rng.uniform(-0.5 if returns else 0, 2, (n, m)) * (rng.random((n, m)) < 0.75)
    bids = demand.sum(axis=1) + rng.normal(0, 1, n)
    capacity = rng.uniform(0.05, 0.3, suppliers or m) * n * (m / suppliers if suppliers else 1)
    cost = rng.normal(0.2, 0.15, (n, m, suppliers)) if suppliers else None
    return Instance(bids, demand, capacity, integral, cost)


def kinds_of_bid(seed, integral=False):
    rng = np.random.default_rng(seed)
    values = rng.uniform(1, 2, (30, 4)) * (rng.random((30, 4)) < 0.6)
    return {
        "bundle": random_instance(seed, returns=True, integral=integral),
        "options": random_instance(seed, options=3, integral=integral),
        "matching": Instance.matching(values, np.full(4, 5), values, integral, compact=True),
        "transport": random_instance(seed, suppliers=2, integral=integral),
    }


def feed(allocator, instance, part=slice(None)):
    """The allocator's decisions on a part of the instance's bids."""
    columns = instance.bids, instance.demand, instance.steps_left, instance.cost
    return [allocator.decide(*(None if c is None else c[t] for c in columns)) for t in range(instance.n)[part]]


def linprog_arguments(instance):
    """The hindsight LP, written out in full for scipy."""
    if instance.layout.options:
        n, k = instance.bids.shape
        offered = np.flatnonzero((instance.bids.ravel() != 0) | (np.diff(instance.bundles.indptr) > 0))
        offered = np.union1d(offered, [0])  # linprog needs a column
        one_each = sparse.kron(sparse.eye(n), np.ones((1, k)))
        return {
            "c": -instance.bids.ravel()[offered],
            "A_ub": sparse.vstack([instance.bundles.T, one_each], format="csc")[:, offered],
            "b_ub": np.append(instance.capacity, np.ones(n)),
        }
    if instance.cost is None:
        return {"c": -instance.bids, "A_ub": instance.bundles.T, "b_ub": instance.capacity, "bounds": (0, 1)}
    n, m, k = instance.cost.shape
    wanted = sparse.csr_array((instance.demand.ravel(), (np.arange(n * m), np.repeat(np.arange(n), m))))
    return {
        "c": np.append(-instance.bids, instance.cost),
        "A_ub": sparse.hstack([sparse.csr_array((k, n)), sparse.kron(np.ones((1, n * m)), sparse.eye(k))]),
        "b_ub": instance.capacity,
        "A_eq": sparse.hstack([-wanted, sparse.kron(sparse.eye(n * m), np.ones((1, k)))]),
        "b_eq": np.zeros(n * m),
        "bounds": [(0, 1)] * n + [(0, None)] * (n * m * k),
    }


def linprog_value(instance):
    result = linprog(**linprog_arguments(instance))
    assert result.status == 0
    return -result.fun


def dual_value(instance, prices):
    """The upper bound that prices give. It equals the optimum only for optimal prices."""
    if instance.cost is None:
        margins = (instance.bids.ravel() - instance.bundles @ prices).reshape(instance.n, -1)
        return instance.capacity @ prices + np.maximum(margins.max(axis=1), 0).sum()
    unit = (instance.cost + prices).min(axis=2)
    return instance.capacity @ prices + np.maximum(instance.bids - (instance.demand * unit).sum(axis=1), 0).sum()


UTILITIES = {"log": (cp.log, np.log), "exp": (lambda s: 1 - cp.exp(-s), lambda s: 1 - np.exp(-s))}


def cvxpy_value(instance, utility, w):
    """The optimum of the convex call auction, where `utility` maps a cvxpy variable to its utilities."""
    x, s = cp.Variable(instance.bids.size), cp.Variable(len(instance.capacity))
    objective = instance.bids.ravel() @ x + w / s.size * cp.sum(utility(s))
    constraints = [x >= 0, cp.sum(cp.reshape(x, (instance.n, instance.layout.offers), order="C"), axis=1) <= 1, s >= 0]
    if instance.cost is None:
        constraints.append(instance.bundles.T @ x + s == instance.capacity)
    else:
        flows = [cp.Variable(instance.demand.shape, nonneg=True) for _ in range(s.size)]
        objective -= sum(cp.sum(cp.multiply(instance.cost[..., k], y)) for k, y in enumerate(flows))
        constraints.append(sum(flows) == cp.diag(x) @ instance.demand)
        constraints += [cp.sum(y) + s[k] == instance.capacity[k] for k, y in enumerate(flows)]
    problem = cp.Problem(cp.Maximize(objective), constraints)
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value
