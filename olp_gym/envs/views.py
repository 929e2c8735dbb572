"""Stateless float32 views of the observation for neural networks, and their wrappers, single and batched."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from olp_gym.core import Layout
from olp_gym.envs.batched import Step
from olp_gym.envs.wrappers import BatchWrapper, episodes_of
from olp_gym.support import Array

SCALED_BOUND, PACED_BOUND = 100.0, 50.0
MONEY_KNEE = 10.0
"""The paced view shows money as it is up to about this much, and on a logarithmic scale beyond."""


def scale(observations: Array, layout: Layout, capacity: Array, horizon: Any) -> Array:
    """Money goes through asinh, and so does demand, measured against the capacity that each bid has on average.

    Stock and time become the share that is left.
    """
    stock = np.where(capacity > 0, capacity, 1.0)
    per_bid = layout.kind.stock_of_demand(stock / np.expand_dims(horizon, -1))
    bid, demand, cost, remaining, steps_left = layout.fields(observations)
    parts = [np.arcsinh(bid), np.arcsinh(demand / per_bid), np.arcsinh(cost), remaining / stock, steps_left / horizon]
    return _joined(parts, steps_left.shape, SCALED_BOUND)


class PacedFields(NamedTuple):
    """The parts of the paced view, in their order."""

    bid: Any
    """`asinh(offer / MONEY_KNEE)`, for the bid or each of its options."""
    demand: Any
    """`asinh(demand)`."""
    cost: Any
    """On transport, as the offer."""
    fits: Any
    """The fraction of the bid, or of each option, that the stock covers; 0 for one that is not on offer."""
    pace: Any
    """`asinh(share of stock left / share of time left - 1)` for each resource: below 0 it is selling too fast."""
    stock: Any
    """The share of each capacity that is left."""
    time: Any
    """The share of the bids that is left."""


def paced_sizes(layout: Layout) -> PacedFields:
    """The length of each part."""
    offers, resources = layout.offers, layout.resources
    bid, demand, cost = map(math.prod, layout.kind.shapes)
    return PacedFields(bid, demand, cost, offers, resources, resources, 1)


def paced(observations: Array, layout: Layout, capacity: Array, horizon: Any) -> Array:
    """The `PacedFields` in one row."""
    bid, demand, cost, remaining, steps_left = layout.fields(observations)
    stock, time = remaining / np.where(capacity > 0, capacity, 1.0), (steps_left / horizon)[..., None]
    asked, held = demand, layout.kind.stock_of_demand(np.maximum(remaining, 0.0))
    if layout.suppliers:  # any supplier can ship any good
        asked, held = demand.sum(axis=-1, keepdims=True), remaining.sum(axis=-1, keepdims=True)
    fits = np.divide(held, asked, out=np.ones(asked.shape), where=asked > held)
    parts = PacedFields(
        bid=np.arcsinh(bid / MONEY_KNEE),
        demand=np.arcsinh(demand),
        cost=np.arcsinh(cost / MONEY_KNEE),
        fits=layout.by_offer(fits).min(axis=-1) * ((bid != 0) | layout.by_offer(demand).any(axis=-1)),
        pace=np.arcsinh(np.divide(stock, time, out=np.ones(stock.shape), where=time > 0) - 1),
        stock=stock,
        time=time,
    )
    return _joined(parts, steps_left.shape, PACED_BOUND)


def _joined(parts: Any, batch: tuple[int, ...], bound: float) -> Array:
    flat = [np.reshape(part, (*batch, -1)) for part in parts]
    return np.concatenate(flat, axis=-1).clip(-bound, bound).astype(np.float32)


class _View(NamedTuple):
    show: Callable[[Array, Layout, Array, Any], Array]
    size: Callable[[Layout], int]
    bound: float

    def space(self, layout: Layout) -> gym.spaces.Box:
        return gym.spaces.Box(-self.bound, self.bound, (self.size(layout),), np.float32)


_SCALED = _View(scale, lambda layout: layout.observation_size, SCALED_BOUND)
_PACED = _View(paced, lambda layout: sum(paced_sizes(layout)), PACED_BOUND)


class _Viewed(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    _view: _View

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self._episodes = episodes_of(env)
        self.observation_space = self._view.space(self._episodes.layout)

    def observation(self, observation: Array) -> Array:
        episodes = self._episodes
        return self._view.show(observation, episodes.layout, episodes.capacity[0], episodes.horizons[0])


class _VectorViewed(BatchWrapper):
    _view: _View

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self._episodes = episodes_of(env)
        self.single_observation_space = self._view.space(self._episodes.layout)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def observations(self, observations: Array) -> Array:
        episodes = self._episodes
        return self._view.show(observations, episodes.layout, episodes.capacity, episodes.horizons)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self.observations(observations), info

    def step(self, actions: Array) -> Step:
        capacity, horizons = self._episodes.capacity.copy(), self._episodes.horizons.copy()
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        for e in np.flatnonzero(info.get("_final_obs", [])):
            final = info["final_obs"]
            final[e] = self._view.show(final[e], self._episodes.layout, capacity[e], horizons[e])
        return self.observations(observations), rewards, terminated, truncated, info


class ScaledObservation(_Viewed):
    """Shows the observation as `scale` gives it."""

    _view = _SCALED


class VectorScaledObservation(_VectorViewed):
    """The batched `ScaledObservation`. Final observations are scaled too."""

    _view = _SCALED


class PacedObservation(_Viewed):
    """Shows the bid, and whether each resource is selling too fast or too slowly: see `PacedFields`."""

    _view = _PACED


class VectorPacedObservation(_VectorViewed):
    """The batched `PacedObservation`."""

    _view = _PACED
