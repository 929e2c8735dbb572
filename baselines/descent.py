"""What the first-order policies share: prices that take a step along the subgradient of each bid."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.scale import guard, measure, money_per_use, new_scales, rarity
from olp_gym.core.kinds import Kind, best_response
from olp_gym.core.kinds.common import UNLIMITED
from olp_gym.core.problem import Problem
from olp_gym.core.rule import covers
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array
from olp_gym.support.checks import choice, positive
from olp_gym.support.jit import compiled_for, inline, lean

_WITH_OPTIONS = 0.7  # shorter scaled steps, as a price then also moves demand between the options
_PAST_THE_TIE = 1e-6  # of the offer: a price must be able to turn a bid away under every rule for ties
_ENTROPIC_START = 0.5  # of the typical price
_LARGEST_PRICE, _LARGEST_EXPONENT = 1e100, 100.0  # textbook steps on large numbers would overflow


class _Settings(NamedTuple):
    horizon: int
    scaled: bool
    entropic: bool
    fixed_pace: bool
    accept_ties: bool


class FirstOrderPolicy(PricePolicy):
    """A policy whose prices are those of a `Descent`.

    Args:
        step: `textbook` has the published constants, which assume numbers near 1. `scaled` goes by the bids seen, so
            that units do not matter, and a number multiplies the scaled steps.
        pace: `remaining` is `d = s / steps left`, and `fixed` is `d = b / n`. By default, textbook steps have `fixed`.
    """

    geometry = "euclidean"

    def __init__(
        self, step: str | float = "scaled", pace: str | None = None, fit: str = "part", ties: str = "reject"
    ) -> None:
        super().__init__(fit, ties)
        self.step = choice("step", step, ("scaled", "textbook")) if isinstance(step, str) else positive("step", step)
        usual_pace = "fixed" if step == "textbook" else "remaining"
        self.pace = choice("pace", usual_pace if pace is None else pace, ("remaining", "fixed"))

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        super().reset(problem, rngs)
        self.descent = Descent(self)

    def constant(self, scaled: float) -> float:
        """The factor on a published step: 1 in the textbook, and otherwise `scaled` times the option `step`."""
        if isinstance(self.step, str):
            return 1.0 if self.step == "textbook" else scaled
        return scaled * self.step


class Descent:
    """The `prices` of a policy's batch, and the subgradient of the last bid at them."""

    def __init__(self, policy: FirstOrderPolicy) -> None:
        problem, (count, resources) = policy.problem, policy.prices.shape
        scaled, entropic = policy.step != "textbook", policy.geometry == "entropic"
        self._factor = _WITH_OPTIONS if scaled and problem.layout.offers > 1 else 1.0
        self.prices = np.full((count, resources), 1 / math.sqrt(resources) if entropic and not scaled else 0.0)
        self._asked, capacity = self.prices.copy(), np.array(problem.capacity, float)
        self._state = (
            problem.layout.kind,
            _Settings(problem.horizon, scaled, entropic, policy.pace == "fixed", policy.ties == "accept"),
            capacity / problem.horizon,
            np.divide(1, capacity, out=np.zeros(resources), where=capacity > 0),
            self.prices,
            self._asked,
            np.zeros((count, resources)),
            np.zeros(count),
            *new_scales(count, resources, problem.horizon),
            np.empty(problem.layout.action_size),
        )
        self._advance = compiled_for(_advance, np.empty((0, 0)), 0.0, *self._state)

    def advance(self, observations: Array, step: float) -> Array:
        """Take a step of this size on the last bid, if any. Returns the prices to ask of the bid on show."""
        self._advance(np.ascontiguousarray(observations, float), step * self._factor, *self._state)
        return self._asked


@inline
def _textbook_step(price: float, change: float, entropic: bool) -> float:
    if entropic:
        return min(price * math.exp(min(change, _LARGEST_EXPONENT)), _LARGEST_PRICE)
    return max(price + change, 0.0)


@inline
def _scaled_step(price: float, change: float, typical_price: float, entropic: bool) -> float:
    """`change` is in typical prices."""
    if entropic:
        return (price if price > 0 else _ENTROPIC_START * typical_price) * math.exp(min(change, _LARGEST_EXPONENT))
    return max(price + change * typical_price, 0.0)


@inline
def _remember(response: Any, accept_ties: bool, load: Array) -> float:
    """Leave in `load` what is wanted at these prices. Returns the most that a step may add to one resource's charge.

    A bid for one resource so lifts its price no further than it takes to turn that bid away.
    """
    wanted, used = covers(response, 0.0, accept_ties), 0
    for i in range(len(load)):
        used += load[i] != 0
        load[i] *= wanted
    return (response.margin + _PAST_THE_TIE * abs(response.offer)) / math.sqrt(max(used, 1))


@lean
def _advance(
    observations: Array,
    step: float,
    kind: Kind,
    settings: _Settings,
    rate: Array,
    per_capacity: Array,
    prices: Array,
    asked: Array,
    wanted: Array,
    headroom: Array,
    bids: Array,
    resources: Array,
    action: Array,
) -> None:
    for e in range(len(observations)):
        observation, price, load = observations[e], prices[e], wanted[e]
        steps_left, remaining = observation[-1], observation[-1 - len(price) : -1]
        seen, money, per_step = settings.horizon - steps_left, money_per_use(bids[e]), 1 / steps_left
        for i in range(len(price) if seen > 0 and step > 0 else 0):
            change = step * (load[i] - (rate[i] if settings.fixed_pace else remaining[i] * per_step))
            if settings.scaled:
                resource = resources[e, i]
                change *= resource.per_size * rarity(resource, seen)
                moved = _scaled_step(price[i], change, money * resource.per_size, settings.entropic)
                price[i] = min(moved, price[i] + headroom[e] / load[i] if load[i] > 0 else np.inf)
            else:
                price[i] = _textbook_step(price[i], change, settings.entropic)
        for i in range(len(price)):
            asked[e, i] = price[i]
        response = best_response(kind, observation, price, price, UNLIMITED, action, load)
        if settings.scaled:
            measure(bids[e], resources[e], response.offer, load, per_capacity, settings.horizon)
            guard(bids[e], load, per_capacity, steps_left, asked[e])
        headroom[e] = _remember(response, settings.accept_ties, load)
