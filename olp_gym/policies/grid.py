"""A policy class's `grid`: for each option, the values that `tune=true` tries."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from olp_gym.core.instance import Instance

Grid = Mapping[str, Iterable[Any] | Callable[[Instance], Iterable[Any]]]
"""Values that depend on the scenario's scale are a function of one of the instances that the tuning plays."""


def mean_bid(sample: Instance) -> float:
    """The scenario's unit of money. Of several options, the largest counts."""
    return float(np.abs(sample.bids).reshape(sample.n, -1).max(axis=1).mean()) or 1.0


def geometric(least: float, most: float, count: int) -> list[float]:
    """Values at equal ratios, rounded to three digits."""
    return [float(f"{value:.3g}") for value in np.geomspace(least, most, count)]
