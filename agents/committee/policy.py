"""The policy of a `committee` agent: several policies offer prices, and a small network, the gate, mixes them."""

from typing import Any, NamedTuple

import numpy as np

from agents.committee.agenda import CONTEXT, Tally, describe, flat_prices
from agents.saved.actor import affine
from agents.saved.format import Agent, SavedAgent
from olp_gym._jit import FastCall, jit
from olp_gym.core import STEPS_LEFT, Kind, Problem, Rngs, best_response, remaining_of
from olp_gym.core.kinds.common import INTEGRAL, PART, charge
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.lookup import load_policy
from olp_gym.support import Array

MEMBERS = ("forecaster-v0", "rlp-v0", "generalist-v1", "resolve-v1", "dual-descent-v1")
"""Those that a card may name. After its members come two more seats: the flat prices, and a price of 0."""


class Gate(NamedTuple):
    """Several fits of a network with one hidden layer. A seat's share is the mean of its softmax shares in them."""

    first: Array
    """Shape (fits, features, width)."""
    first_bias: Array
    """Shape (fits, 1, width)."""
    last: Array
    last_bias: Array
    trust: Array
    """The factor on the shares."""
    fallback: Array
    """What is then added to each seat's."""


@jit
def shares(gate: Gate, features: Array) -> Array:
    """One for each seat."""
    hidden, weights, total = np.empty(gate.last.shape[1]), np.empty(len(gate.fallback)), gate.fallback.copy()
    for fit in range(len(gate.first)):
        affine(features, gate.first[fit], gate.first_bias[fit, 0], hidden)
        affine(np.tanh(hidden), gate.last[fit], gate.last_bias[fit, 0], weights)
        weights = np.exp(weights - weights.max())
        total += gate.trust[0] / weights.sum() * weights
    return total


class Advice(NamedTuple):
    """What the seats say of a bid."""

    prices: Array
    """A row for each seat but the last."""
    action: Array
    """The best response at the members' mean prices."""
    features: Array


class CommitteeAgent(PricePolicy, Agent):
    """Every member watches the episode as the committee plays it."""

    knows, max_batch = "history", 1

    def __init__(self, saved: SavedAgent, fit: str = "part", ties: str = "accept") -> None:
        PricePolicy.__init__(self, fit, ties)
        Agent.__init__(self, saved, fit=fit, ties=ties)
        names = saved.card["members"]
        if not names or not set(names) <= set(MEMBERS):
            raise ValueError(f"its members must be among {', '.join(MEMBERS)}")
        self._members: list[Any] = list(map(load_policy, names))
        self._gate = Gate(*(np.array(saved.weights[name], float, order="C") for name in Gate._fields))
        self._unit, self._totals = (np.array(saved.weights[name], float) for name in ("unit", "totals"))
        (fits, _, width), seats = self._gate.first.shape, len(names) + 2  # the kernels trust these shapes
        layers = (fits, len(names) + CONTEXT, width), (fits, 1, width), (fits, width, seats), (fits, 1, seats)
        shapes = [array.shape for array in (*self._gate, self._unit, self._totals)]
        if shapes != [*layers, (1,), (seats,), (self._layout.resources,), (2,)] or self._unit.min() <= 0:
            raise ValueError("its weights do not fit its members and its layout")

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        Agent.reset(self, problem, rngs)
        PricePolicy.reset(self, problem, rngs)
        self.knows = "history"  # it has learned from past periods, and never from a sampler
        for member in self._members:
            member.reset(problem, rngs)
        m, capacity = len(self._unit), np.array(problem.capacity, float)
        self.tallies = [Tally(self._unit, capacity, np.zeros(m), np.zeros(m), self._totals.copy()) for _ in rngs]
        self._advice, self._shares = FastCall(_advice), FastCall(shares)

    def price(self, observations: Array) -> Array:
        for member in self._members:
            member.act(observations)
        prices = np.empty_like(self.prices)
        for episode in range(len(prices)):
            advice = self.advise(episode, observations)
            prices[episode] = self._shares.call(self._gate, advice.features)[:-1] @ advice.prices
        return prices

    def advise(self, episode: int, observations: Array) -> Advice:
        """Once for each bid, after the members have acted."""
        prices = np.empty((len(self._members) + 1, len(self._unit)))
        for seat, member in enumerate(self._members):
            prices[seat] = member.prices[episode]
        action, fit = np.empty(self.layout.action_size), INTEGRAL if self.problem.integral else PART
        shown, seen = np.array(observations[episode], float), self.seen(observations)
        features = self._advice.call(self.layout.kind, self.tallies[episode], shown, seen, fit, prices, action)
        return Advice(prices, action, features)


@jit
def _advice(kind: Kind, tally: Tally, observation: Array, seen: int, fit: int, prices: Array, action: Array) -> Array:
    """Write the last row of `prices` and the `action`. Returns the features."""
    (seats, m), mean = prices.shape, np.zeros(prices.shape[1])
    stock, load, charges, flat = remaining_of(observation, m), np.empty(m), np.empty(seats), flat_prices(tally)
    for i in range(m):
        prices[-1, i] = flat[i]
        for seat in range(seats - 1):
            mean[i] += prices[seat, i] / (seats - 1)
    value = best_response(kind, observation, mean, stock, fit, action, load).value
    for seat in range(seats):
        charges[seat] = charge(load, prices[seat])
    return describe(tally, load, value, charges, stock, seen, observation[STEPS_LEFT])
