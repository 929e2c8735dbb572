"""The dynamic program of the best online policy, over every stock that can be left.

    V_t(s) = V_{t+1}(s) + Σ_j p_tj · max(0, π_j + V_{t+1}(s - a_j) - V_{t+1}(s))

A *layer* is V_t for all stocks s, in one flat array.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from olp_gym._jit import no_alloc
from olp_gym.core import Products
from olp_gym.support import Array, NotApplicable

MAX_STATES, MAX_BYTES, MAX_STEPS = 20_000_000, 2_000_000_000, 200_000_000_000
_ALL_LAYERS = 32_000_000  # numbers, up to which every layer is kept
_FINEST = 1000  # parts of a unit of demand, and units in a fractional demand
_ROUNDING = 1e-6  # in a stock, in units


class Lattice(NamedTuple):
    """The stocks that can be left, and the products, in whole units of each resource."""

    units: Array
    shape: tuple[int, ...]
    demand: Array

    @property
    def states(self) -> int:
        return math.prod(self.shape)

    def steps(self, n: int) -> int:
        """About how many times the maximum is taken, for `n` bids."""
        return n * len(self.demand) * (self.states + 10 * self.states // self.shape[-1])

    def in_units(self, amounts: Array) -> Array:
        """The whole units in each row of amounts."""
        return np.floor(amounts / self.units + _ROUNDING).astype(np.int64)


def lattice_of(products: Products, capacity: Array) -> Lattice:
    if products.demand.min() < 0:
        raise NotApplicable("the exact program needs bids that do not return stock")
    units = np.array([_unit(np.unique(column)) for column in products.demand.T])
    demand = np.rint(products.demand / units)
    most = np.minimum(np.floor(capacity / units + _ROUNDING), len(products.probability) * demand.max(axis=0))
    return Lattice(units, tuple(int(each) + 1 for each in most), demand.astype(np.int64))


def _unit(amounts: Array) -> float:
    """The largest amount of which all are whole multiples."""
    if (amounts % 1 == 0).all():
        return float(math.gcd(*map(int, amounts)) or 1)
    exact = [Fraction(amount).limit_denominator(_FINEST) for amount in amounts.tolist()]
    unit = math.gcd(*(each.numerator for each in exact)) / math.lcm(*(each.denominator for each in exact))
    if not np.allclose(np.array(exact, float), amounts, rtol=1e-12, atol=0) or amounts.max() > _FINEST * unit:
        raise NotApplicable("the exact program needs the demands for each resource to be small multiples of one unit")
    return unit


def _stride(n: int, states: int) -> int:
    """Every so many layers are kept."""
    return 1 if n * states <= _ALL_LAYERS else math.isqrt(n)


def check_size(lattice: Lattice, n: int) -> None:
    stride = _stride(n, lattice.states)
    sizes = {
        "states": (lattice.states, MAX_STATES),
        "bytes": (8 * lattice.states * (n // stride + stride + 1), MAX_BYTES),
        "steps": (lattice.steps(n), MAX_STEPS),
    }
    for what, (size, limit) in sizes.items():
        if size > limit:
            times = f"{size / limit:,.1f}" if size < 10**6 * limit else f"about 10^{len(str(size // limit)) - 1}"
            raise NotApplicable(f"the exact program needs {times} times its limit of {limit:,} {what}")


def earlier_layer(products: Products, lattice: Lattice, t: int, later: Array) -> Array:
    """V_t from V_{t+1}."""
    layer, shape = np.empty_like(later), np.array(lattice.shape)
    bids, chances = np.array(products.bids, float), np.array(products.probability[t], float)
    _step_back(bids, chances, lattice.demand, shape, np.zeros_like(shape), later, layer)
    return layer


@no_alloc
def _step_back(
    bids: Array, chances: Array, demand: Array, shape: Array, stock: Array, later: Array, layer: Array
) -> None:
    """Row by row, where a row has every stock of the last resource, and `stock` counts those of the others."""
    last = len(shape) - 1
    width = shape[last]
    for start in range(0, len(layer), width):
        for x in range(start, start + width):
            layer[x] = later[x]
        for j in range(len(bids)):
            fits, shift = chances[j] > 0 and demand[j, last] < width, 0
            for i in range(last):
                fits &= demand[j, i] <= stock[i]
                shift = (shift + demand[j, i]) * shape[i + 1]
            if fits:
                bid, chance, first, end = bids[j], chances[j], start + demand[j, last], start + width
                out, kept, sold = layer[first:end], later[first:end], later[start - shift : end - shift]
                for x in range(len(out)):
                    gain = bid + sold[x] - kept[x]
                    out[x] += chance * (gain if gain > 0.0 else 0.0)
        for i in range(last - 1, -1, -1):
            stock[i] = (stock[i] + 1) % shape[i]
            if stock[i]:
                break


def best_value(products: Products, capacity: Array) -> float:
    """V_0 at the full capacity."""
    lattice, n = lattice_of(products, capacity), len(products.probability)
    check_size(lattice, n)
    layer = np.zeros(lattice.states)
    for t in reversed(range(n)):
        layer = earlier_layer(products, lattice, t, layer)
    return float(layer[-1])


class Layers:
    """V_1 to V_n. Where all would take much memory, about √n are kept, and those between two are worked out again."""

    def __init__(self, earlier: Callable[[int, Array], Array], n: int, last: Array) -> None:
        self._earlier, self._stride, layer = earlier, _stride(n, len(last)), last
        self._kept, self._between = {n: layer}, dict[int, Array]()
        for t in range(n - 1, 0, -1):
            layer = earlier(t, layer)
            if t % self._stride == 0:
                self._kept[t] = layer
        self._n = n

    def at(self, t: int) -> Array:
        if t in self._kept:
            return self._kept[t]
        if t not in (between := self._between):
            following = min(t + -t % self._stride, self._n)
            self._between = {}
            between = {following: self._kept[following]}
            for step in range(following - 1, t - 1, -1):
                between[step] = self._earlier(step, between[step + 1])
            self._between = between
        return between[t]
