"""The dynamic program of `dp` on a grid of stocks, for one or two resources and bids of any kind or size.

Values between the points are interpolated, and the mean over the next bid is that of a sample. Bids are taken to be
independent. So the policy is close to the best, and is not the best.
"""

import math
from collections.abc import Callable

import numpy as np

from olp_gym._jit import inline, jit
from olp_gym.core import Instance, Problem, dense
from olp_gym.core.kinds.common import FITS
from olp_gym.support import Array, NotApplicable, digest

MOST_RESOURCES = 2
_POINTS = {1: 1001, 2: 51}  # along each resource
_STEPS, _MAX_STEPS = 200_000_000, 10_000_000_000  # bids times points times draws: the usual, and the limit
_DRAWS = 32, 500  # the fewest and the most for each bid
_PLANNED_PARTS, _PLAYED_PARTS = 2, 16  # of the largest fraction that fits, among which the best is taken


class GridValues:
    """With one resource, a second is added that no bid asks for."""

    def __init__(self, problem: Problem, sample: Callable[[np.random.Generator], Instance]) -> None:
        n, most, rng = problem.horizon, _POINTS[problem.layout.m], np.random.default_rng(0)
        draws = int(np.clip(_STEPS // (n * most**problem.layout.m), *_DRAWS))
        if (steps := n * most**problem.layout.m * draws) > _MAX_STEPS:
            raise NotApplicable(f"its grid needs {steps / _MAX_STEPS:,.1f} times its limit of {_MAX_STEPS:,} steps")
        drawn = (sample(rng) for _ in range(draws))
        self._episodes = episodes = [each.select(np.arange(n) * each.n // n) for each in drawn]
        self._bids = np.stack([each.bids.ravel() for each in episodes], axis=1)
        self._demand = _padded(np.stack([dense(each.bundles) for each in episodes], axis=1))
        self._debt, self._whole = _padded(self._most_debt(problem)), problem.integral
        capacity = _padded(problem.capacity) + self._debt
        returned = np.maximum(-self._demand, 0.0)
        top = capacity + np.minimum(returned.sum(axis=0).mean(axis=0), capacity + 10 * returned.max(axis=(0, 1)))
        # Where all demand is in whole units, the points are whole units too, so that nothing needs interpolating.
        in_units = (self._demand % 1 == 0).all(axis=(0, 1)) & (capacity % 1 == 0) & (top <= most - 1)
        self._spacing = np.where(in_units | (top == 0), 1.0, top / (most - 1))
        self._shape = tuple(max(math.ceil(each - 1e-9), 1) + 1 for each in top / self._spacing)
        self.digest = digest(f"{self._whole} {[each.checksum() for each in episodes]}", capacity)

    def _most_debt(self, problem: Problem) -> Array:
        """How far below 0 the stock may go. That is the grid's first point."""
        return np.zeros(problem.layout.m)

    def last_layer(self) -> Array:
        return np.zeros(math.prod(self._shape))

    def earlier_layer(self, t: int, later: Array) -> Array:
        parts = 0 if self._whole else _PLANNED_PARTS
        return _step_back(later.reshape(self._shape), self._bids[t], self._demand[t] / self._spacing, parts).ravel()

    def fractions(self, later: Array, bid: Array, demand: Array, remaining: Array) -> Array:
        demand, remaining = _padded(demand) / self._spacing, (_padded(remaining) + self._debt) / self._spacing
        parts = 0 if self._whole else _PLAYED_PARTS
        return _fractions(later.reshape(self._shape), bid.copy(), demand, remaining, parts)


def _padded(amounts: Array) -> Array:
    return np.pad(amounts, [(0, 0)] * (amounts.ndim - 1) + [(0, MOST_RESOURCES - amounts.shape[-1])])


@inline
def _value_at(values: Array, x: float, y: float) -> float:
    x, y = min(max(x, 0.0), values.shape[0] - 1.0), min(max(y, 0.0), values.shape[1] - 1.0)
    i, k = min(int(x), values.shape[0] - 2), min(int(y), values.shape[1] - 2)
    below = values[i, k] + (y - k) * (values[i, k + 1] - values[i, k])
    above = values[i + 1, k] + (y - k) * (values[i + 1, k + 1] - values[i + 1, k])
    return float(below + (x - i) * (above - below))


@inline
def _best(later: Array, bid: float, demand: Array, x: float, y: float, parts: int) -> tuple[float, float]:
    """The best fraction at the stock (x, y), and what it and the stock then left earn. No `parts` is all or nothing."""
    fits = min(1.0, x / demand[0] if demand[0] > 0 else 1.0, y / demand[1] if demand[1] > 0 else 1.0)
    if parts == 0:
        fits, parts = (1.0, 1) if fits >= FITS else (0.0, 0)
    best, most = 0.0, _value_at(later, x, y)
    for part in range(1, parts + 1):
        fraction = fits * part / parts
        earned = fraction * bid + _value_at(later, x - fraction * demand[0], y - fraction * demand[1])
        if earned > most:
            best, most = fraction, earned
    return best, most


@jit
def _step_back(later: Array, bids: Array, demand: Array, parts: int) -> Array:
    layer = np.zeros(later.shape)
    for x in range(later.shape[0]):
        for y in range(later.shape[1]):
            for j in range(len(bids)):
                layer[x, y] += _best(later, bids[j], demand[j], float(x), float(y), parts)[1] / len(bids)
    return layer


@jit
def _fractions(later: Array, bids: Array, demand: Array, stock: Array, parts: int) -> Array:
    fractions = np.zeros(len(bids))
    for e in range(len(bids)):
        fractions[e] = _best(later, bids[e], demand[e], stock[e, 0], stock[e, 1], parts)[0]
    return fractions
