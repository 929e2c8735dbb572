"""Prices from LPs in which bookings may cancel or be turned away."""

import heapq
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from baselines.planning.base import Foresighted, Levels, money_and_units
from baselines.planning.futures import draw_futures
from baselines.planning.places import Places, as_futures
from olp_gym.core import STEPS_LEFT, Instance, Problem, Rngs, dense
from olp_gym.lp.bundle.stack import StackedLPs
from olp_gym.policies.grid import Grid
from olp_gym.policies.overbooking import NO_OUTCOMES
from olp_gym.support import Array, NotApplicable, integer

_NEAR, _ALIKE = 64, 8  # of a future's bids nearest in time, so many are alike
_USUAL_COST = 2.0  # of turning a booking away, in offers, where nothing better is known


class Recourse(Foresighted):
    """Overbooks by the mean dual of LPs that hold its bookings, each with the outcome of a like bid, and a future.

    In each LP a booking is worth the cost of turning it away, and the future's later bids have their real terms.

    Args:
        futures: the number of LPs. The past instances of a history take turns in them.
    """

    overbooks, max_batch = True, 1
    grid: ClassVar[Grid] = {"futures": (32, 64), "level": (True, False)}

    def __init__(self, futures: int = 32, ties: str = "accept", knows: str | None = None, level: bool = True) -> None:
        super().__init__("part", ties, knows, level)
        self.futures = integer("futures", futures)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        if not problem.overbooking:
            raise NotApplicable(f"{NO_OUTCOMES}; use rlp")
        super().reset(problem, rngs)
        self._plans = []
        for e, rng in enumerate(rngs):
            past = problem.history[e][-self.futures :] if problem.history else draw_futures(problem, self.futures, rng)
            futures = as_futures(past, problem.horizon, problem.exact)
            self._plans.append(_Plan(futures, self.futures, problem, bool(problem.history) and self.level, rng))

    def price(self, observations: Array) -> Array:
        seen = self.seen(observations)
        return np.array([plan.prices(seen, each) for plan, each in zip(self._plans, observations, strict=True)])

    def act(self, observations: Array) -> Array:
        actions = super().act(observations)
        for e in np.flatnonzero(actions[:, 0]):
            self._plans[e].hold(observations[e])
        return actions


class _Plan:
    """The LPs of one episode. LP k has the future `k % len(futures)`.

    Nobody tells a policy which booking has cancelled. So each LP keeps the load that its own draws would show by now,
    and its capacity is moved by what the stock really shows beyond that.
    """

    def __init__(
        self, futures: Sequence[Instance], count: int, problem: Problem, level: bool, rng: np.random.Generator
    ) -> None:
        self._problem, self._rng, self._places = problem, rng, Places(futures, problem.horizon, problem.exact)
        futures, self._all = self._places.futures, np.arange(count)
        self._of, self._lps = self._all % len(futures), StackedLPs(count, problem.layout.m)
        self._levels = Levels(list(map(money_and_units, futures)), problem.layout) if level else None
        self._level = np.ones(count)
        real = [each.select(slice(None), problem.capacity).as_it_turned_out() for each in futures]
        for k, future in enumerate(self._of):
            self._lps.load(k, real[future], spare=problem.horizon)
        self._capacities = np.array([each.capacity for each in real])[self._of]
        self._like = _LikeBids(futures)
        self._load = np.zeros(self._capacities.shape)
        self._open: list[list[Any]] = [[] for _ in range(count)]  # heaps of when a draw is known, and what it frees

    def prices(self, seen: int, observation: Array) -> Array:
        """For the bid as it is shown. They are taken halfway through its demand, as the next unit may be the last."""
        bid, demand, _, remaining, _ = self._problem.layout.fields(observation)
        self._places.move(seen, observation[STEPS_LEFT])
        if self._levels:
            self._level = self._levels.update(observation, self._places.gone)[self._of]
        gone = self._places.gone[self._of]
        self._alike = self._like.find(self._places.gone, float(bid), demand)
        self._learn(gone)
        capacities = self._capacities + self._load - (self._problem.capacity - remaining) - demand / 2
        duals = self._lps.solve(gone, np.maximum(capacities, 0.0)) * self._level[:, None]
        duals = np.maximum(duals, (capacities < 0) * _share(_USUAL_COST * bid, demand, 0.0))  # it would be turned away
        return duals[self._places.living[self._of]].mean(axis=0) * self._like.markup(self._alike)

    def hold(self, observation: Array) -> None:
        bid, demand, *_ = self._problem.layout.fields(observation)
        drawn = self._alike[self._of, self._rng.integers(self._alike.shape[1], size=len(self._of))]
        cost, real, delays = self._like.outcomes(drawn, float(bid), demand)
        self._lps.add(self._all, cost / self._level, real, np.ones(len(cost)))
        self._load += demand
        known_at = self._places.gone[self._of] - 1 + delays
        for k in np.flatnonzero((real != demand).any(axis=1) & (known_at < np.inf)).tolist():
            heapq.heappush(self._open[k], (known_at[k], (demand - real[k]).tolist()))

    def _learn(self, gone: Array) -> None:
        for k, waiting in enumerate(self._open):
            while waiting and waiting[0][0] < gone[k]:
                self._load[k] -= heapq.heappop(waiting)[1]


class _LikeBids:
    """The bids of all futures in one list, with their outcomes as multiples of what they showed."""

    def __init__(self, futures: Sequence[Instance]) -> None:
        self._lengths = np.array([each.n for each in futures])
        self._starts = self._lengths.cumsum() - self._lengths
        self._bids = np.concatenate([each.bids for each in futures])
        self._demand = np.concatenate([dense(each.bundles) for each in futures])
        real = [each.outcomes for each in futures if each.outcomes]
        self._pay, self._cost = np.concatenate([x.bids for x in real]), np.concatenate([x.cost for x in real])
        self._real = np.concatenate([each.demand for each in real])
        delays = (np.where(x.known_at < len(x.bids), x.known_at - np.arange(len(x.bids)), np.inf) for x in real)
        self._delays = np.concatenate(list(delays))
        self._size, self._real_size = np.abs(self._demand).sum(axis=1), np.abs(self._real).sum(axis=1)

    def find(self, gone: Array, bid: float, demand: Array) -> Array:
        """For each future, the places of the bids that are most like this one among those that come about now."""
        first = (gone - _NEAR // 2).clip(0, np.maximum(self._lengths - _NEAR, 0))
        near = self._starts[:, None] + first[:, None] + np.arange(_NEAR) % self._lengths[:, None]
        bids, apart = self._bids[near], np.abs(self._demand[near] - demand).sum(axis=2)
        distance = _share(apart, self._size[near] + np.abs(demand).sum(), 0.0)
        distance += _share(np.abs(bids - bid), np.abs(bids) + abs(bid), 0.0)
        return np.take_along_axis(near, distance.argsort(axis=1, kind="stable")[:, :_ALIKE], axis=1)

    def markup(self, alike: Array) -> float:
        """The share of their demand that these bids really use, over the share of their offers that they pay."""
        used = _share(self._real_size[alike], self._size[alike], 1.0).sum()
        paid = _share(self._pay[alike], self._bids[alike], 1.0).sum()
        return float(used / paid) if paid > 0 else 1.0

    def outcomes(self, drawn: Array, bid: float, demand: Array) -> tuple[Array, Array, Array]:
        """The cost and real demand of a bid that turns out as each of these did, and how many bids it keeps silent."""
        in_all = _share(self._real_size[drawn], self._size[drawn], 1.0)[:, None]
        real = demand * _share(self._real[drawn], self._demand[drawn], in_all)
        return bid * _share(self._cost[drawn], self._bids[drawn], _USUAL_COST), real, self._delays[drawn]


def _share(part: Array, whole: Array, otherwise: Array | float) -> Array:
    return np.where(whole != 0, part / np.where(whole != 0, whole, 1.0), otherwise)
