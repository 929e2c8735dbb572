"""Air cargo, as in Dumouchelle, Frejinger and Lodi (2024), after Barz and Gartner (2016)."""

import math

import numpy as np

from olp_gym._jit import inline, jit
from olp_gym.core import Instance, trusted_instance
from olp_gym.core.outcomes import trusted_outcomes
from olp_gym.support import Array, number

RATES = np.array([0.7, 1.0, 1.4, 0.0])  # the last is no request
RATE_CHANCES = np.repeat([[0.7, 0.2, 0.0, 0.1], [0.4, 0.2, 0.4, 0.0], [0.0, 0.2, 0.7, 0.1]], [21, 20, 19], axis=0)
SIZES = np.array(
    [
        *[(50, 30), (50, 29), (50, 27), (50, 25), (100, 59), (100, 58), (100, 55), (100, 52), (200, 125), (200, 119)],
        *[(200, 100), (250, 147), (250, 138), (300, 179), (400, 235), (500, 277)],
        *[(1000, 598), (1500, 898), (2500, 1488), (3500, 2083)],
        *[(70, 233), (70, 17), (210, 700), (210, 52)],
    ],
    float,
)
"""The weight and the volume that each kind of shipment declares."""
KIND_CHANCES = np.repeat([0.072, 0.04, 0.009, 0.001], [10, 6, 4, 4])
_WEIGHT, _VOLUME = 0, 1
_HOLD, _LEAST_HOLD = (12_603, 7_355), 0.1
_SPREAD, _CORRELATION = 0.25, 0.8
_VOLUME_OF_A_KILO, _BUMP_RATE = 0.6, 2.4
_PERIODS, _RATE_EDGES, _KIND_EDGES = len(RATE_CHANCES), RATE_CHANCES.cumsum(axis=1), KIND_CHANCES.cumsum()


class Cargo:
    """Sixty periods with a shipment or none, whose real weight and volume are known at the end, as is the real hold.

    A shipment pays its rate on `max(weight, volume / 0.6)`, and costs 2.4 times that size to leave behind.

    Args:
        weight, volume: the capacity that is shown, as shares of 12,603 and 7,355.
    """

    def __init__(self, weight: float = 0.5, volume: float = 0.5) -> None:
        self.capacity = np.multiply(_HOLD, [number("weight", weight, 0, 1e6), number("volume", volume, 0, 1e6)])
        self._at_the_end = np.full(_PERIODS, _PERIODS)

    def __call__(self, rng: np.random.Generator) -> Instance:
        uniform, normal = rng.random((_PERIODS, 2)), rng.standard_normal((_PERIODS + 1, 2))
        bids, shown, *real = _draw(uniform, normal, self.capacity.copy())
        outcomes = trusted_outcomes(*real, self._at_the_end)
        return trusted_instance(bids, shown, self.capacity, integral=True, outcomes=outcomes)


@jit
def _draw(uniform: Array, normal: Array, capacity: Array) -> tuple[Array, ...]:
    """The bids and their sizes as shown; then the real pay, sizes, costs and capacity."""
    bids, pay, cost, hold = np.empty(_PERIODS), np.empty(_PERIODS), np.empty(_PERIODS), np.empty(2)
    shown, real = np.zeros((_PERIODS, 2)), np.empty((_PERIODS, 2))
    for t in range(_PERIODS):
        for_rate, for_kind = uniform[t, 0], uniform[t, 1]
        rate, kind = RATES[_picked(_RATE_EDGES[t], for_rate)], _picked(_KIND_EDGES, for_kind)
        if rate > 0:
            shown[t, _WEIGHT], shown[t, _VOLUME] = SIZES[kind, _WEIGHT], SIZES[kind, _VOLUME]
        _vary(shown[t], normal[t], 0.0, real[t])
        bids[t], pay[t], cost[t] = rate * _charged(shown[t]), rate * _charged(real[t]), _BUMP_RATE * _charged(real[t])
    _vary(capacity, normal[_PERIODS], _LEAST_HOLD, hold)
    return bids, shown, pay, real, cost, hold


@inline
def _picked(edges: Array, uniform: float) -> int:
    index = 0
    while index < len(edges) - 1 and uniform >= edges[index]:
        index += 1
    return index


@inline
def _vary(shown: Array, normal: Array, least: float, real: Array) -> None:
    along = _CORRELATION * normal[_WEIGHT] + math.sqrt(1 - _CORRELATION**2) * normal[_VOLUME]
    real[_WEIGHT] = max(shown[_WEIGHT] * (1 + _SPREAD * normal[_WEIGHT]), least)
    real[_VOLUME] = max(shown[_VOLUME] * (1 + _SPREAD * along), least)


@inline
def _charged(sizes: Array) -> float:
    return float(max(sizes[_WEIGHT], sizes[_VOLUME] / _VOLUME_OF_A_KILO))
