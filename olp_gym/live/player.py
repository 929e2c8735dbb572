"""A policy in the middle of an episode whose bids come one at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from olp_gym._jit import FastCall, no_alloc
from olp_gym.core import STEPS_LEFT, Kind, settle
from olp_gym.envs.episodes import as_actions, checked_actions
from olp_gym.live.terms import Terms
from olp_gym.play.loop import policy_rngs
from olp_gym.policies.recipe import Recipe
from olp_gym.support import Array, OLPError


class Step(NamedTuple):
    """A bid that was decided. Of `[bid, demand, cost, action]` it keeps the non-zeros, as a wide bid has few."""

    places: Array
    values: Array
    steps_left: float

    @classmethod
    def of(cls, row: Array, action: Array, steps_left: float) -> Step:
        numbers = np.concatenate([row, action])
        (places,) = numbers.nonzero()
        return cls(places, numbers[places], steps_left)

    def row_and_action(self, terms: Terms) -> tuple[Array, Array]:
        assert terms.layout is not None
        numbers = np.zeros(terms.layout.bid_size + terms.layout.action_size)
        numbers[self.places] = self.values
        return numbers[: terms.layout.bid_size], numbers[terms.layout.bid_size :]


class Player:
    """A fresh policy that has been shown the `steps` so far, with the stock that they left."""

    def __init__(self, recipe: Recipe, terms: Terms, steps: Iterable[Step]) -> None:
        assert terms.layout is not None
        self.terms, self.layout, self.stock = terms, terms.layout, terms.capacity.copy()
        self._policy, self._settle = recipe.copy().make(), FastCall(sell)
        self._policy.reset(terms.problem(self._policy), policy_rngs([terms.seed]))
        for step in steps:
            row, action = step.row_and_action(terms)
            self.ask(row, step.steps_left)
            self.take(row, action)

    def ask(self, row: Array, steps_left: float) -> Array:
        """The policy's action."""
        layout, shown = self.layout, np.empty((1, self.layout.observation_size))
        shown[0, : layout.bid_size], shown[0, layout.remaining], shown[0, STEPS_LEFT] = row, self.stock, steps_left
        actions = checked_actions(as_actions(self._policy.act(shown), layout, 1), (1, layout.action_size))
        if np.isnan(actions).any():
            raise OLPError("the policy's action is NaN")
        return actions[0].copy()

    def take(self, row: Array, action: Array) -> tuple[Array, float]:
        """Take what the action asks out of the stock, as far as it fits. Returns the fractions, and the reward."""
        filled = np.empty(self.layout.offers)
        return filled, self._settle.call(self.layout.kind, row, action, self.stock, self.terms.integral, filled)

    def prices(self) -> Array | None:
        """Those behind the last action, if the policy has any."""
        shown = getattr(self._policy, "prices", None)
        return None if shown is None else np.full((1, self.layout.resources), shown, float)[0]


@no_alloc
def sell(kind: Kind, row: Array, action: Array, stock: Array, integral: bool, filled: Array) -> float:
    """`settle`, to call from Python."""
    return settle(kind, row, action, stock, integral, filled)
