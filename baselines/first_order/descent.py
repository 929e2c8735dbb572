"""What the first-order policies share: prices that take a step along the subgradient of each bid."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from baselines.first_order.scale import Sizes, guard, measure, money_per_use, new_scales
from olp_gym._jit import FastCall, inline, no_alloc
from olp_gym.core import STEPS_LEFT, Kind, Problem, Rngs, best_response, covers, remaining_of
from olp_gym.core.kinds.common import UNLIMITED, Response
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.grid import Grid
from olp_gym.support import Array, choice, positive

_WITH_OPTIONS = 0.6  # shorter scaled steps, as a price then also moves demand between the options
_LARGE_SHARE = 0.05
# How far a scaled step may lift a bid's charge past its offer, as a part of that offer.
_PAST_AN_ORDINARY_BID = 0.3  # enough to keep a run of like bids to the pace
_PAST_A_BUNDLE = 0.04  # after a large bid, or one with options, an overshoot would leave stock unsold
_PAST_ONE_RESOURCE = 1e-6  # likewise, but its margin is all one price's: just enough to break the tie
_ENTROPIC_START = 0.5  # of the typical price
_LARGEST_PRICE, _LARGEST_EXPONENT = 1e100, 100.0  # textbook steps on large numbers would overflow


class _Settings(NamedTuple):
    horizon: int
    scaled: bool
    entropic: bool
    fixed_pace: bool
    accept_ties: bool
    has_options: bool


class _State(NamedTuple):
    """Those up to `sizes` have a row for each episode."""

    prices: Array
    asked: Array
    """The prices, raised for an outsize bid."""
    wanted: Array
    """`a·1[π > a·p]` of the last bid."""
    headroom: Array
    """The most that a step may add to the charge for one resource of that bid."""
    bids: Array
    sizes: Sizes
    rate: Array
    """`b / n`."""
    per_capacity: Array
    gradient: Array
    """Scratch, as is the next."""
    action: Array


class FirstOrderPolicy(PricePolicy):
    """A policy whose prices are those of a `Descent`.

    Args:
        step: `textbook` has the published constants, which assume numbers near 1. `scaled` goes by the bids seen, so
            that units do not matter, and a number multiplies the scaled steps.
        pace: `remaining` is `d = s / steps left`, and `fixed` is `d = b / n`. By default, textbook steps have `fixed`.
    """

    grid: ClassVar[Grid] = {"step": (0.125, 0.25, 0.5, 0.7, 1, 1.4, 2, 4, 8), "pace": ("remaining", "fixed")}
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
        has_options = problem.layout.offers > 1
        self._factor = _WITH_OPTIONS if scaled and has_options else 1.0
        self.prices = np.full((count, resources), 1 / math.sqrt(resources) if entropic and not scaled else 0.0)
        capacity, accepts_ties = np.array(problem.capacity, float), policy.ties == "accept"
        self._kind, self._kernel, self._seen = problem.layout.kind, FastCall(_advance), policy.seen
        self._settings = _Settings(problem.horizon, scaled, entropic, policy.pace == "fixed", accepts_ties, has_options)
        self._state = _State(
            self.prices,
            self.prices.copy(),
            np.zeros((count, resources)),
            np.zeros(count),
            *new_scales(count, resources, problem.horizon),
            rate=capacity / problem.horizon,
            per_capacity=np.divide(1, capacity, out=np.zeros(resources), where=capacity > 0),
            gradient=np.empty(resources),
            action=np.empty(problem.layout.action_size),
        )

    def advance(self, observations: Array, step: float) -> Array:
        """Take a step of this size on the last bid, if any. Returns the prices to ask of the bid on show."""
        observations, seen = np.ascontiguousarray(observations, float), self._seen(observations)
        self._kernel.call(self._kind, self._settings, self._state, observations, seen, step * self._factor)
        return self._state.asked


@inline
def _textbook_step(prices: Array, gradient: Array, step: float, entropic: bool) -> None:
    for i in range(len(prices)):
        if entropic:
            prices[i] = min(prices[i] * math.exp(min(step * gradient[i], _LARGEST_EXPONENT)), _LARGEST_PRICE)
        else:
            prices[i] = max(prices[i] + step * gradient[i], 0.0)


@inline
def _scale(gradient: Array, prices: Array, length: float, money: float, sizes: Sizes, e: int, entropic: bool) -> None:
    """Turn the `gradient` into the change of each price."""
    per_size, per_norm = sizes.per_size[e], sizes.per_norm[e]
    if entropic:
        for i in range(len(prices)):
            start = prices[i] if prices[i] > 0 else _ENTROPIC_START * money * per_size[i]
            gradient[i] = start * math.exp(min(length * gradient[i] * per_norm[i], _LARGEST_EXPONENT)) - prices[i]
    else:
        for i in range(len(prices)):
            gradient[i] *= length * per_norm[i] * money * per_size[i]


@inline
def _move(prices: Array, changes: Array, wanted: Array, headroom: float) -> None:
    for i in range(len(prices)):
        most = headroom / wanted[i] if wanted[i] > 0 else np.inf
        prices[i] = max(prices[i] + min(changes[i], most), 0.0)


@inline
def _remember(response: Response, share: float, settings: _Settings, load: Array) -> float:
    """Leave in `load` what is wanted at these prices. Returns the most that a step may add to one resource's charge."""
    wanted, used = covers(response, 0.0, settings.accept_ties), 0
    for i in range(len(load)):
        used += load[i] != 0
        load[i] *= wanted
    ordinary = share < _LARGE_SHARE and not settings.has_options
    past = _PAST_AN_ORDINARY_BID if ordinary else _PAST_A_BUNDLE if used > 1 else _PAST_ONE_RESOURCE
    return (response.margin + past * abs(response.offer)) / math.sqrt(max(used, 1))


@inline
def _step(settings: _Settings, state: _State, e: int, observation: Array, seen: int, step: float) -> None:
    """Move the prices along `a·1[π > a·p] - d`, the subgradient of the last bid."""
    prices, wanted, gradient, steps_left = state.prices[e], state.wanted[e], state.gradient, observation[STEPS_LEFT]
    remaining = remaining_of(observation, len(prices))
    for i in range(len(prices)):
        gradient[i] = wanted[i] - (state.rate[i] if settings.fixed_pace else remaining[i] * (1 / steps_left))
    if settings.scaled:
        length, money = step * math.sqrt(seen), money_per_use(state.bids[e])
        _scale(gradient, prices, length, money, state.sizes, e, settings.entropic)
        _move(prices, gradient, wanted, state.headroom[e])
    else:
        _textbook_step(prices, gradient, step, settings.entropic)


@no_alloc
def _advance(kind: Kind, settings: _Settings, state: _State, observations: Array, seen: int, step: float) -> None:
    for e in range(len(observations)):
        observation, prices, load, bids = observations[e], state.prices[e], state.wanted[e], state.bids[e]
        if seen > 0 and step > 0:
            _step(settings, state, e, observation, seen, step)
        for i in range(len(prices)):
            state.asked[e, i] = prices[i]
        response = best_response(kind, observation, prices, prices, UNLIMITED, state.action, load)
        if settings.scaled:
            measure(bids, state.sizes, e, response.offer, load, state.per_capacity, settings.horizon)
            guard(bids, load, state.per_capacity, observation[STEPS_LEFT], state.asked[e])
        state.headroom[e] = _remember(response, bids.share, settings, load)
