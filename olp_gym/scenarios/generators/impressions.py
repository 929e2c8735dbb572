"""Episodes of display ads, drawn from a finite list of types of impression."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olp_gym.core import Instance
from olp_gym.scenarios.option_lists import check_options, from_options, one_resource_each
from olp_gym.support import Array


class ImpressionType(NamedTuple):
    """Its log values to the `advertisers` are `mean + z @ loadings`, for independent standard normal z."""

    probability: float
    advertisers: Array
    mean: Array
    loadings: Array

    def values(self, rng: np.random.Generator, count: int) -> Array:
        logs = np.tile(self.mean, (count, 1))
        for loading in self.loadings:  # in a fixed order: BLAS rounds differently from machine to machine
            logs += rng.standard_normal((count, 1)) * loading
        # Single precision drops the last digits, in which machines' `exp` and LAPACK differ.
        return np.exp(logs).astype(np.float32).astype(np.float64)


class Impressions:
    """Draws `n` impressions. Each has an option for every advertiser of its type, and a match takes one unit."""

    def __init__(self, types: Sequence[ImpressionType], n: int, capacity: Array, integral: bool) -> None:
        self.types, self.n, self.capacity, self.integral = types, n, capacity, integral
        self.options = max(len(kind.advertisers) for kind in types)
        check_options(n, len(capacity), self.options)
        self._cumulative = np.cumsum([kind.probability for kind in types])

    def __call__(self, rng: np.random.Generator) -> Instance:
        drawn = np.searchsorted(self._cumulative / self._cumulative[-1], rng.random(self.n), side="right")
        owners, advertisers, values = [], [], []
        for index in np.unique(drawn):
            kind, bids = self.types[index], np.flatnonzero(drawn == index)
            owners.append(np.repeat(bids, len(kind.advertisers)))
            advertisers.append(np.tile(kind.advertisers, len(bids)))
            values.append(kind.values(rng, len(bids)).ravel())
        offers = np.concatenate(values)
        bundles = one_resource_each(np.concatenate(advertisers), np.ones(len(offers)), len(self.capacity))
        return from_options(self.n, np.concatenate(owners), offers, bundles, self.capacity, self.integral, self.options)
