"""The floor: the mean hindsight optimum, less the most that an online policy can expect to earn."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from olp_gym._jit.cache import cache_folder
from olp_gym.bounds.market import market_of
from olp_gym.bounds.program import best_value, check_size, lattice_of
from olp_gym.bounds.relaxation import ITERATIONS, relax
from olp_gym.core import Layout, Products
from olp_gym.lp.choice import SOLVERS
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import Array, NotApplicable, OLPError, digest, write_atomically
from olp_gym.support.fingerprint import code_digest

# Work is counted, and not timed, so that every machine finds the same floor. Each is about half a second or less.
_EXACT_STEPS, _RELAXED_STEPS, _DRAWS = 1_500_000_000, 600_000_000, 8_000_000
_FEWEST_ITERATIONS, _FEWEST_EPISODES, _MOST_EPISODES = 20, 200, 10_000
_SEED = 2**60 + 1
_Z = 1.96
_known: dict[str, dict[str, Any] | None] = {}


def floor_of(scenario: Scenario, at_any_cost: bool = False) -> dict[str, Any] | None:
    """What a row stores of the floor, if one is known. It is kept in the user's cache once it has been computed.

    It is exact where that is quick, or `at_any_cost` wherever `dp` is.
    """
    if scenario.products is None and scenario.order != "bootstrap":
        return None
    try:
        products, capacity = market_of(scenario)
    except NotApplicable:
        return None
    n, count = products.probability.shape
    if n * count > _DRAWS:
        return None
    is_exact = False
    with suppress(NotApplicable):
        check_size(lattice := lattice_of(products, capacity), n)
        is_exact = at_any_cost or lattice.steps(n) <= _EXACT_STEPS
    key = digest(f"floor {is_exact} {code_digest()} {products.checksum()}", capacity)
    if key not in _known:
        _known[key] = _cached(key, lambda: _floor(products, capacity, is_exact))
    return _known[key]


def _cached(key: str, compute: Callable[[], Any]) -> Any:
    if (folder := cache_folder()) is None or code_digest() is None:
        return compute()
    path = folder / "floors" / f"{key}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(path.read_bytes())
        if stored["digest"] == digest(json.dumps(stored["floor"])):
            return stored["floor"]
    found = compute()
    with suppress(OLPError):
        write_atomically(path, json.dumps({"floor": found, "digest": digest(json.dumps(found))}))
    return found


def _floor(products: Products, capacity: Array, is_exact: bool) -> dict[str, Any] | None:
    try:
        optimum, error = _mean_optimum(products, capacity)
        online = best_value(products, capacity) if is_exact else _relaxed_value(products, capacity)
    except NotApplicable:
        return None
    kind = "exact" if is_exact else "lagrangian"
    return {"value": max(optimum - online, 0.0), "error": error, "kind": kind, "online": online}


def _relaxed_value(products: Products, capacity: Array) -> float:
    """It is a bound after any number of iterations."""
    n, count = products.probability.shape
    seats = np.minimum(capacity, n * products.demand.max(axis=0))
    steps = n * (float((products.demand > 0).sum(axis=0) @ (seats + 5)) + 10 * count * len(capacity))
    if (iterations := min(int(_RELAXED_STEPS / steps), ITERATIONS)) < _FEWEST_ITERATIONS:
        raise NotApplicable("the relaxation would take too long")
    return relax(products, tuple(capacity), iterations).bound


def _mean_optimum(products: Products, capacity: Array) -> tuple[float, float]:
    """With the margin of its 95 % interval. An episode's optimum depends only on how often each product comes.

    What the bids pay above the prices of the mean episode moves with the optimum, and its own mean is known. So only
    the difference is estimated, which varies far less.
    """
    chances, periods = np.unique(products.probability, axis=0, return_counts=True)
    rng, count = np.random.default_rng(_SEED), len(products.bids)
    episodes = min(_DRAWS // (chances.size + 10 * count * len(capacity)), _MOST_EPISODES)
    if episodes < _FEWEST_EPISODES:
        raise NotApplicable("there are too many products")
    counts = np.zeros((episodes, count))
    for row, repeats in zip(chances, periods, strict=True):
        counts += rng.multinomial(repeats, [*row / max(row.sum(), 1.0), 0.0], episodes)[:, :-1]  # last, no request
    resolver, expected = SOLVERS.bundle_resolver(Layout(len(capacity)), count), products.probability.sum(axis=0)
    resolver.add_columns(products.bids, products.demand)
    resolver.set_uppers(0, expected)
    margins = np.maximum(products.bids - (products.demand * resolver.solve(capacity)).sum(axis=1), 0.0)
    gaps = np.empty(episodes)
    for episode, each in enumerate(counts):
        resolver.set_uppers(0, each)
        resolver.solve(capacity)
        gaps[episode] = resolver.value() - (each * margins).sum()
    return float(gaps.mean() + (expected * margins).sum()), float(_Z * gaps.std(ddof=1) / np.sqrt(episodes))
