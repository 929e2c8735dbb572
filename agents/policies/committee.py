"""The policy of a `committee` agent: several policies offer prices, and a small network, the gate, mixes them."""

from typing import Any, NamedTuple

import numpy as np

from agents.features.agenda import CONTEXT, Tally, describe
from agents.policies.saved import Agent, SavedAgent
from olp_gym._jit import jit
from olp_gym.core.kinds import Kind, best_response
from olp_gym.core.kinds.common import INTEGRAL, PART
from olp_gym.core.layout import STEPS_LEFT
from olp_gym.core.problem import Problem
from olp_gym.policies.base import PricePolicy
from olp_gym.policies.lookup import load_policy
from olp_gym.policies.protocol import Rngs
from olp_gym.support.arrays import Array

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

    def shares(self, features: Array) -> Array:
        logits = np.tanh(features[None] @ self.first + self.first_bias) @ self.last + self.last_bias
        weights = np.exp(logits - logits.max(axis=2, keepdims=True))
        return self.trust * (weights / weights.sum(axis=2, keepdims=True)).sum(axis=0)[0] + self.fallback


class Advice(NamedTuple):
    """What the seats say of a bid."""

    prices: Array
    """A row for each seat but the last."""
    action: Array
    """The best response at the members' mean prices."""
    charges: Array
    """What each of those seats asks for it."""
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
        self._gate = Gate(*(np.array(saved.weights[name], float) for name in Gate._fields))
        self._unit, self._totals = (np.array(saved.weights[name], float) for name in ("unit", "totals"))
        shapes = self._gate.shares(np.zeros(len(names) + CONTEXT)).shape, self._unit.shape, self._totals.shape
        if shapes != ((len(names) + 2,), (self._layout.resources,), (2,)) or self._unit.min() <= 0:
            raise ValueError("its weights do not fit its members and its layout")

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        Agent.reset(self, problem, rngs)
        PricePolicy.reset(self, problem, rngs)
        self.knows = "history"  # it has learned from past periods, and never from a sampler
        for member in self._members:
            member.reset(problem, rngs)
        m = len(self._unit)
        self.tallies = [
            Tally(self._unit, problem.capacity, np.zeros(m), np.zeros(m), self._totals.copy()) for _ in rngs
        ]

    def price(self, observations: Array) -> Array:
        for member in self._members:
            member.act(observations)
        advice = (self.advise(episode, observations) for episode in range(len(observations)))
        return np.array([self._gate.shares(each.features)[:-1] @ each.prices for each in advice])

    def advise(self, episode: int, observations: Array) -> Advice:
        """Once for each bid, after the members have acted."""
        observation, tally, layout = observations[episode], self.tallies[episode], self.layout
        prices = np.array([*(member.prices[episode] for member in self._members), tally.flat_prices])
        stock, action, load = observation[layout.remaining], np.empty(layout.action_size), np.empty(len(self._unit))
        fit = INTEGRAL if self.problem.integral else PART
        value = _respond(layout.kind, observation, prices[:-1].mean(axis=0), stock, fit, action, load)
        charges, seen = prices @ load, self.seen(observations)
        return Advice(
            prices, action, charges, describe(tally, load, value, charges, stock, seen, observation[STEPS_LEFT])
        )


@jit
def _respond(kind: Kind, bid: Array, prices: Array, stock: Array, fit: int, action: Array, load: Array) -> float:
    return best_response(kind, bid, prices, stock, fit, action, load).value
