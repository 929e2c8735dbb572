"""The hindsight optimum: the LP that sees every bid, certified by its duality gap."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from olp_gym.core.instance import Instance
from olp_gym.solvers.highs import SolverError, solve_lp, solve_transport
from olp_gym.solvers.resolver import MAX_DENSE_RESOURCES, Resolver
from olp_gym.solvers.transport_resolver import TransportResolver
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError

_CERTAIN, _ACCEPTABLE = 1e-9, 1e-6
_FIRST_SAMPLE, _GROWTH = 1000, 8


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal allocation and its prices."""

    value: float
    fractions: Array
    """Shape (n,)."""
    prices: Array
    """One for each resource, or on transport for each supplier (λ2). Never negative."""
    remaining: Array
    routing: Array | None = None
    """On transport, the units of each good that each supplier ships, shape (n, m, K)."""


def hindsight(instance: Instance) -> Solution:
    """The best revenue with every bid known and fractions allowed. On an integral instance it is an upper bound."""
    if not isinstance(instance, Instance):
        raise OLPError(f"hindsight takes an Instance, such as scenario.sample(seed), got {type(instance).__name__}")
    best, least = None, np.inf
    try:
        for fractions, routing, prices in _attempts(instance):
            solution, error = _certify(instance, fractions, routing, prices)
            if error <= _CERTAIN:
                return solution
            if error < least:
                best, least = solution, error
    except SolverError as failure:
        if least > _ACCEPTABLE:
            raise SolverError(f"the hindsight LP could not be solved. {failure}") from None
    if best is None or least > _ACCEPTABLE:
        raise SolverError(
            f"the hindsight LP could not be certified (relative error {least:.0e}): its numbers differ by more orders "
            "of magnitude than floating point can add up"
        )
    return best


def _attempts(instance: Instance) -> Iterator[tuple[Array, Array | None, Array]]:
    """Solutions from the compiled solver and then, if asked for, from HiGHS."""
    bids, demand, capacity = instance.bids, instance.demand, instance.capacity.copy()
    if instance.cost is not None:
        transport = TransportResolver(instance.m, len(capacity), instance.n)
        transport.add(bids, demand, instance.cost)
        prices = transport.solve(capacity)
        yield *transport.allocation(), prices
        yield solve_transport(bids, demand, instance.cost, capacity)
    else:
        yield _solve_in_stages(bids, demand, capacity)
        fractions, prices = solve_lp(bids, demand, np.ones(instance.n), capacity)
        yield fractions, None, prices


def _solve_in_stages(bids: Array, demand: Array, capacity: Array) -> tuple[Array, None, Array]:
    """Solve on ever larger samples. Each one's prices settle nearly all bids of the next, which leaves few pivots."""
    n, m = demand.shape
    stride = 1
    while n // stride > max(_FIRST_SAMPLE, 20 * m) * _GROWTH // 2 and m <= MAX_DENSE_RESOURCES:
        stride *= _GROWTH
    resolver, stages = Resolver(m, n), [[slice(0, n, stride)]]
    while stride > 1:
        stages.append([slice(start, n, stride) for start in range(stride // _GROWTH, stride, stride // _GROWTH)])
        stride //= _GROWTH
    for stage in stages:
        for rows in stage:
            resolver.add(bids[rows], demand[rows])
        prices = resolver.solve(capacity * (resolver.count / n))
    fractions = np.empty(n)
    fractions[np.concatenate([np.arange(*rows.indices(n)) for stage in stages for rows in stage])] = resolver.amounts()
    return fractions, None, prices


def margins(instance: Instance, prices: Array) -> Array:
    """What each bid offers above its bundle's price, with the cheapest routing on transport."""
    if instance.cost is None:
        return instance.bids - np.einsum("ji,i->j", instance.demand, prices)
    return instance.bids - np.einsum("ji,ji->j", instance.demand, (instance.cost + prices).min(axis=2))


def outcome(instance: Instance, fractions: Array, routing: Array | None) -> tuple[float, Array]:
    """The revenue of an allocation, less shipping, and how much of each resource it uses."""
    revenue = float((instance.bids * fractions).sum())
    if routing is None or instance.cost is None:
        return revenue, np.einsum("j,ji->i", fractions, instance.demand)
    return revenue - float((instance.cost * routing).sum()), routing.sum(axis=(0, 1))


def _certify(instance: Instance, fractions: Array, routing: Array | None, prices: Array) -> tuple[Solution, float]:
    """The solution, and the larger of its relative duality gap and its relative overdraft."""
    capacity, (value, used) = instance.capacity, outcome(instance, fractions, routing)
    margin = margins(instance, prices)
    bound = float((capacity * prices).sum() + np.maximum(margin, 0.0).sum())
    # A bid that is priced exactly has a margin of rounding noise, in proportion to the bid and not to the optimum.
    noise = 1e-14 * float(np.abs(instance.bids[margin > 0]).sum())
    if instance.cost is not None:
        noise += 1e-14 * float((np.abs(instance.cost[margin > 0]).max(axis=2) * instance.demand[margin > 0]).sum())
    gap = max(abs(bound - value) - noise, 0.0) / max(abs(bound), abs(value), 1e-300)
    over = used > capacity
    overdraft = 0.0
    if over.any():
        demand = instance.demand[:, over] if routing is None else instance.demand.sum(axis=1, keepdims=True)
        sizes = np.abs(demand)
        gross = np.einsum("j,ji->i", fractions, sizes) + 1e-5 * sizes[fractions > 0].max(axis=0, initial=0.0)
        overdraft = float(((used - capacity)[over] / gross).max())
    solution = Solution(value, fractions, prices, np.maximum(capacity - used, 0.0), routing)
    return solution, max(gap, overdraft) if np.isfinite(gap + overdraft) else np.inf
