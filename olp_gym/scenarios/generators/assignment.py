"""Generators of bids with several options. What all episodes share is drawn once, from the seed `market`."""

import math
from typing import Any

import numpy as np

from olp_gym.core import Instance, sparse_bundles
from olp_gym.scenarios.generators.impressions import Impressions, ImpressionType
from olp_gym.scenarios.generators.linear import CLASSIC_PRICES, vector
from olp_gym.scenarios.option_lists import check_options, from_options, one_resource_each
from olp_gym.support import flag, integer, number

_MAX_TYPES = 10_000


def _sizes(n: Any, m: Any, options: Any) -> tuple[int, int, int]:
    n, m, options = integer("n", n), integer("m", m), integer("options", options)
    check_options(n, m, options)
    return n, m, options


def _market(seed: Any) -> np.random.Generator:
    """A stream apart from that of the episode with the same seed."""
    return np.random.default_rng(np.random.SeedSequence(integer("market", seed, 0), spawn_key=(1,)))


class AdWords:
    """Queries for equally likely keywords. A match earns the advertiser's bid, and takes it from its budget.

    Keyword k belongs to advertiser k mod m, who bids U(0.4, 0.8) for it. Up to `options - 1` rivals, drawn from the
    advertisers before that one, bid U(0.6, 1). Bids are in whole cents. A budget is by default what the advertiser's
    own keywords are expected to cost, so what it spends on those of others is missed later.
    """

    def __init__(
        self,
        n: int = 1000,
        m: int = 12,
        options: int = 4,
        keywords: int = 60,
        capacity: Any = None,
        integral: bool = True,
        market: int = 0,
    ) -> None:
        self.n, m, options = _sizes(n, m, options)
        count, rng = integer("keywords", keywords, 1, _MAX_TYPES), _market(market)
        check_options(count, m, options)
        owners, advertisers, cents, own_cents = [], [], [], np.zeros(m)
        for keyword in range(count):
            holder = keyword % m
            rivals = np.sort(rng.permutation(holder)[: options - 1])
            owners += [keyword] * (len(rivals) + 1)
            advertisers += [*rivals, holder]
            cents += [*rng.integers(60, 101, len(rivals)), rng.integers(40, 81)]
            own_cents[holder] += cents[-1]
        budgets = vector("capacity", np.round(own_cents * self.n / count) / 100 if capacity is None else capacity, m)
        offers = np.array(cents) / 100
        bundles = one_resource_each(np.array(advertisers), offers, m)
        self.keywords = from_options(count, np.array(owners), offers, bundles, budgets, flag("integral", integral))

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.keywords.select(rng.integers(self.keywords.n, size=self.n))


def display_ads(
    n: int = 1000,
    m: int = 10,
    options: int = 4,
    types: int = 20,
    capacity: Any = None,
    variance: float = 0.25,
    integral: bool = False,
    market: int = 0,
) -> Impressions:
    """Impressions of equally likely types, with log-normal values. Together the advertisers can take 40 % by default.

    Type k suits advertiser k mod m and up to `options - 1` others. The mean of a log value is U(-0.5, 0.5) for each
    type and advertiser. Half of its `variance` is common to the options of an impression.
    """
    n, m, options = _sizes(n, m, options)
    count, rng = integer("types", types, 1, _MAX_TYPES), _market(market)
    check_options(count, m, options, entries=options)
    spread = math.sqrt(number("variance", variance, 0, 9) / 2)
    kinds = []
    for index in range(count):
        size = min(options, m) if index == 0 else int(rng.integers(1, min(options, m) + 1))
        advertisers = np.sort((index + np.append(0, 1 + rng.permutation(m - 1)[: size - 1])) % m)
        loadings = spread * np.vstack([np.ones(size), np.eye(size)])
        kinds.append(ImpressionType(1 / count, advertisers, rng.random(size) - 0.5, loadings))
    stock = vector("capacity", 2 * n / (5 * m) if capacity is None else capacity, m)
    return Impressions(kinds, n, stock, flag("integral", integral))


class BundleChoices:
    """Each option wants 1 to 3 units of each of `size` resources, and offers their classic prices times U(0.5, 1.5).

    Capacity is by default 40 % of the mean demand of one option a bid.
    """

    def __init__(
        self, n: int = 500, m: int = 10, options: int = 3, size: int = 3, capacity: Any = None, integral: bool = False
    ) -> None:
        self.n, self.m, self.options = _sizes(n, m, options)
        self.size, self.integral = min(integer("size", size), self.m), flag("integral", integral)
        check_options(self.n, self.m, self.options, self.size)
        default = 4 * self.n * self.size / (5 * self.m)
        self.capacity = vector("capacity", default if capacity is None else capacity, self.m)

    def __call__(self, rng: np.random.Generator) -> Instance:
        count, prices = self.n * self.options, np.resize(CLASSIC_PRICES, self.m)
        resources, units = np.empty((count, self.size), int), rng.integers(1, 4, (count, self.size))
        worth = np.zeros(count)
        for j, last in enumerate(range(self.m - self.size, self.m)):  # Floyd's sampling without replacement
            drawn = rng.integers(last + 1, size=count)
            resources[:, j] = np.where((resources[:, :j] == drawn[:, None]).any(axis=1), last, drawn)
            worth += units[:, j] * prices[resources[:, j]]
        bundles = sparse_bundles((units.ravel(), resources.ravel(), np.arange(count + 1) * self.size), (count, self.m))
        bids = (worth * (0.5 + rng.random(count))).reshape(self.n, self.options)
        return Instance(bids, bundles, self.capacity, self.integral)


class Triangular:
    """`m` equal groups of bids. Each bid of group k offers 1 for a unit of any advertiser from k on.

    The last advertiser is the first option, so a tie takes what later groups need most. By default advertiser k has
    room for group k, and every bid can be matched.
    """

    def __init__(self, n: int = 1000, m: int = 20, capacity: Any = None, integral: bool = True) -> None:
        n, m, _ = _sizes(n, m, m)
        groups = np.arange(n) * m // n
        stock = vector("capacity", np.bincount(groups, minlength=m) if capacity is None else capacity, m)
        owners, from_last = np.nonzero(np.arange(m) < m - groups[:, None])
        ones = np.ones(len(owners))
        bundles = one_resource_each(m - 1 - from_last, ones, m)
        self.instance = from_options(n, owners, ones, bundles, stock, flag("integral", integral))

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.instance
