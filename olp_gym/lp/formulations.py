"""The hindsight LP of each kind of bid: who solves it, and the sums that judge a solution."""

from collections.abc import Callable, Iterator

import numpy as np

from olp_gym.core import Instance, Layout, trusted_instance
from olp_gym.core.bundles import dense, is_sparse, sparse_bundles, stacked
from olp_gym.lp.base.highs import solve_lp
from olp_gym.lp.base.resolver import Resolver
from olp_gym.lp.bundle.resolver import BundleResolver, runner_for_one_solve
from olp_gym.lp.options.resolver import SparseResolver
from olp_gym.support import Array

Attempt = tuple[Array, Array | None, Array]
"""Fractions, the routing if there is one, and prices."""

_FIRST_SAMPLE, _GROWTH = 1000, 8
_PEAK = 1e-5  # of a resource's largest demand, which counts towards its gross use however little of it is taken


class DenseLP:
    """Bids of one bundle each, held as an array."""

    def __init__(self, instance: Instance, new_resolver: Callable[..., BundleResolver], in_stages: bool) -> None:
        self.instance, self.bids, self.bundles = instance, instance.bids.ravel(), dense(instance.bundles)
        self._new_resolver, self._in_stages = new_resolver, in_stages

    def attempts(self) -> Iterator[Attempt]:
        """Solutions from the compiled solver and then, if asked for, from HiGHS."""
        shape, capacity = self.instance.bids.shape, self.instance.capacity.copy()
        fractions, prices = self._solve_in_stages(capacity)
        yield fractions.reshape(shape), None, prices
        fractions, prices = solve_lp(self.bids, self.bundles, np.ones(len(self.bids)), capacity)
        yield fractions.reshape(shape), None, prices

    def _solve_in_stages(self, capacity: Array) -> tuple[Array, Array]:
        """Solve on ever larger samples. Each one's prices decide nearly all bids of the next, so few pivots remain."""
        (n, m), stride = self.bundles.shape, 1
        while n // stride > max(_FIRST_SAMPLE, 20 * m) * _GROWTH // 2 and self._in_stages:
            stride *= _GROWTH
        resolver, stages = self._new_resolver(Layout(m), n, runner_for_one_solve(n, m)), [[slice(0, n, stride)]]
        while stride > 1:
            stages.append([slice(start, n, stride) for start in range(stride // _GROWTH, stride, stride // _GROWTH)])
            stride //= _GROWTH
        for stage in stages:
            for rows in stage:
                resolver.add_columns(self.bids[rows], self.bundles[rows])
            prices = resolver.solve(capacity * (resolver.count / n))
        order = np.concatenate([np.arange(*rows.indices(n)) for stage in stages for rows in stage])
        fractions = np.empty(n)
        fractions[order] = resolver.allocation().fractions
        return fractions, prices

    def margins(self, prices: Array) -> Array:
        """What each bid's best response offers above its price."""
        return self.bids - np.einsum("ji,i->j", self.bundles, prices)

    def earned(self, fractions: Array, routing: Array | None, prices: Array) -> Array:
        """What each bid's allocation offers above its price."""
        return fractions.ravel() * self.margins(prices)

    def outcome(self, fractions: Array, routing: Array | None) -> tuple[float, Array]:
        """The revenue of an allocation, less shipping, and how much of each resource it uses."""
        return float((self.bids * fractions.ravel()).sum()), np.einsum("j,ji->i", fractions.ravel(), self.bundles)

    def money(self, prices: Array, gaining: Array) -> float:
        """The size of the terms in the margins of the bids that are `gaining`."""
        return float(np.abs(self.bids[gaining]).sum())

    def gross(self, fractions: Array, resources: Array) -> Array:
        """The size of the terms in the use of these `resources`."""
        return _gross(fractions.ravel(), np.abs(self.bundles[:, resources]))

    def returns(self) -> Array:
        """The most of each resource that the bids can add to the stock."""
        return np.maximum(-self.bundles, 0.0).sum(axis=0)

    def with_buyers(self, resources: Array, units: Array, unit_prices: Array) -> Instance:
        """The instance with further bids, each for so many units of one resource."""
        bundles = np.zeros((len(units), self.instance.m))
        bundles[np.arange(len(units)), resources] = units
        bids = np.append(self.bids, unit_prices * units).reshape(-1, *self.instance.bids.shape[1:])
        bundles = np.vstack([self.bundles, bundles])
        return trusted_instance(bids, bundles if bids.ndim == 1 else sparse_bundles(bundles), self.instance.capacity)


class SparseLP:
    """As `DenseLP`, for bids with options or sparse bundles, which are never written out in full."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.bids = instance, instance.bids.reshape(instance.n, -1)
        self.bundles = instance.bundles if is_sparse(instance.bundles) else sparse_bundles(instance.bundles)

    def attempts(self) -> Iterator[Attempt]:
        return _attempts(SparseResolver(self.instance.layout, self.instance.n), self.instance)

    def _option_margins(self, prices: Array) -> Array:
        return self.bids - (self.bundles @ prices).reshape(self.bids.shape)

    def margins(self, prices: Array) -> Array:
        return self._option_margins(prices).max(axis=1)

    def earned(self, fractions: Array, routing: Array | None, prices: Array) -> Array:
        return (fractions.reshape(self.bids.shape) * self._option_margins(prices)).sum(axis=1)

    def outcome(self, fractions: Array, routing: Array | None) -> tuple[float, Array]:
        return float((self.bids.ravel() * fractions.ravel()).sum()), self.bundles.T @ fractions.ravel()

    def money(self, prices: Array, gaining: Array) -> float:
        return float(np.abs(self.bids[gaining, self._option_margins(prices).argmax(axis=1)[gaining]]).sum())

    def gross(self, fractions: Array, resources: Array) -> Array:
        taken = np.flatnonzero(fractions)
        sizes = abs(self.bundles[taken])
        return (sizes.T @ fractions.ravel()[taken] + _PEAK * sizes.max(axis=0).toarray().ravel())[resources]

    def returns(self) -> Array:
        return np.bincount(self.bundles.indices, np.maximum(-self.bundles.data, 0.0), self.instance.m)

    def with_buyers(self, resources: Array, units: Array, unit_prices: Array) -> Instance:
        instance, bids = self.instance, np.zeros((len(units), self.bids.shape[1]))
        bids[:, 0] = unit_prices * units
        bundles = sparse_bundles((units, (np.arange(len(units)) * bids.shape[1], resources)), (bids.size, instance.m))
        bids = np.vstack([self.bids, bids]).reshape(-1, *instance.bids.shape[1:])
        return trusted_instance(bids, stacked([self.bundles, bundles]), instance.capacity)


class TransportLP:
    """As `DenseLP`, for bids whose goods are shipped. The resources are the suppliers."""

    def __init__(self, instance: Instance, cost: Array, new_resolver: Callable[[Layout, int], Resolver]) -> None:
        self.instance, self.bids, self.demand, self.cost = instance, instance.bids, instance.demand, cost
        self._new_resolver = new_resolver

    def attempts(self) -> Iterator[Attempt]:
        return _attempts(self._new_resolver(self.instance.layout, self.instance.n), self.instance)

    def margins(self, prices: Array) -> Array:
        return self.bids - np.einsum("ji,ji->j", self.demand, (self.cost + prices).min(axis=2))

    def earned(self, fractions: Array, routing: Array | None, prices: Array) -> Array:
        return fractions * self.bids - (routing * (self.cost + prices)).sum(axis=(1, 2))

    def outcome(self, fractions: Array, routing: Array | None) -> tuple[float, Array]:
        assert routing is not None
        return float((self.bids * fractions).sum()) - float((self.cost * routing).sum()), routing.sum(axis=(0, 1))

    def money(self, prices: Array, gaining: Array) -> float:
        shipping = np.abs(self.cost[gaining]).max(axis=2) * self.demand[gaining]
        return float(np.abs(self.bids[gaining]).sum() + shipping.sum())

    def gross(self, fractions: Array, resources: Array) -> Array:
        return _gross(fractions, self.demand.sum(axis=1, keepdims=True))

    def returns(self) -> Array:
        return np.zeros(len(self.instance.capacity))

    def with_buyers(self, resources: Array, units: Array, unit_prices: Array) -> Instance:
        """Each wants one good, which is too dear at all other suppliers."""
        demand, cost = np.zeros((len(units), self.instance.m)), np.zeros((len(units), *self.cost.shape[1:]))
        demand[:, 0], cost[:, 0, :] = units, 2 * unit_prices[:, None] + 1
        cost[np.arange(len(units)), 0, resources] = 0.0
        bids, cost = np.append(self.bids, unit_prices * units), np.concatenate([self.cost, cost])
        return trusted_instance(bids, np.vstack([self.demand, demand]), self.instance.capacity, cost=cost)


HindsightLP = DenseLP | SparseLP | TransportLP


def _gross(fractions: Array, sizes: Array) -> Array:
    return np.einsum("j,ji->i", fractions, sizes) + _PEAK * sizes[fractions > 0].max(axis=0, initial=0.0)


def _attempts(resolver: Resolver, instance: Instance) -> Iterator[Attempt]:
    resolver.extend(instance)
    for solve in (resolver.solve, resolver.solve_by_highs):
        prices = solve(instance.capacity)
        yield *resolver.allocation(), prices
