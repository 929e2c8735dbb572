"""The policy of a `forecaster` agent, and its network. `forecast_rows` defines the anchor and the terms."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from agents.features.history.forecast import NO_HISTORY, Forecast
from agents.features.history.rows import ANCHOR, FEATURES, TERMS
from agents.pricenet.network import relu
from agents.saved.actor import affine
from agents.saved.format import Agent, SavedAgent
from baselines.planning.base import as_priced, what_stays
from olp_gym._jit import jit
from olp_gym.core import Problem, Rngs
from olp_gym.policies.base import PricePolicy
from olp_gym.support import Array, NotApplicable


class Gates(NamedTuple):
    """Two layers of rectified units, from a resource's features to a weight on each of its terms."""

    first: Array
    """Shape (features, width)."""
    first_bias: Array
    second: Array
    second_bias: Array
    last: Array
    last_bias: Array


def checked_gates(weights: Mapping[str, Array]) -> Gates:
    """The kernel trusts their shapes, so they are checked here."""
    gates = Gates(*(np.array(weights[name], float, order="C") for name in Gates._fields))
    width = len(gates.first_bias)
    shapes = [(FEATURES, width), (width,), (width, width), (width,), (width, TERMS), (TERMS,)]
    if [array.shape for array in gates] != shapes:
        raise ValueError("its weights do not fit the features")
    return gates


@jit
def gated_prices(gates: Gates, features: Array, terms: Array) -> Array:
    """The anchor of each resource plus the weighted sum of its terms, and no less than 0."""
    prices, weights = np.empty(len(terms)), np.empty(TERMS)
    first, second = np.empty(len(gates.second)), np.empty(len(gates.second))
    for i in range(len(terms)):
        affine(features[i], gates.first, gates.first_bias, first)
        relu(first)
        affine(first, gates.second, gates.second_bias, second)
        relu(second)
        affine(second, gates.last, gates.last_bias, weights)
        price = terms[i, ANCHOR]
        for k in range(TERMS):
            price += weights[k] * terms[i, k]
        prices[i] = 0.0 if price < 0.0 else price
    return prices


class ForecasterAgent(PricePolicy, Agent):
    """Prices each resource by the network, from the last 32 past instances and the bids seen."""

    knows, max_batch = "history", 1  # the solvers of one episode fill the processor's cache

    def __init__(self, saved: SavedAgent, fit: str = "part", ties: str = "accept") -> None:
        PricePolicy.__init__(self, fit, ties)
        Agent.__init__(self, saved, fit=fit, ties=ties)
        self._gates = checked_gates(saved.weights)

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        if not problem.history or not all(problem.history):
            raise NotApplicable(NO_HISTORY)
        PricePolicy.reset(self, problem, rngs)
        known = problem.horizon, problem.capacity, problem.integral, problem.exact
        self._forecasts = [
            Forecast([as_priced(what_stays(each), self.rule, rng) for each in past], *known)
            for past, rng in zip(problem.history, rngs, strict=True)
        ]

    def price(self, observations: Array) -> Array:
        prices = np.empty_like(self.prices)
        for e, forecast in enumerate(self._forecasts):
            forecast.add(observations[e : e + 1])
            bid = forecast.describe(observations[e])
            prices[e] = gated_prices(self._gates, bid.features, bid.terms)
        return prices
