"""Gives a policy live bids one at a time, and keeps the stock."""

import os
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.core.instance import Instance
from olp_gym.core.layout import Layout
from olp_gym.live.bids import read_bid
from olp_gym.live.player import Player, Step
from olp_gym.live.state import State, read_state, write_state
from olp_gym.live.terms import Terms, given_terms, scenario_terms
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import Recipe
from olp_gym.scenarios.load import load_scenario
from olp_gym.support.arrays import Array
from olp_gym.support.checks import integer, number
from olp_gym.support.errors import OLPError
from olp_gym.support.limits import MAX_BIDS

_SAME_ACTION = 1e-6


class Decision(NamedTuple):
    """What became of a bid."""

    fraction: Any
    """The share that was sold, from 0 to 1; or an array with that of each option."""
    prices: Array | None
    """The price of each resource behind the decision, if the policy has any."""
    remaining: Array
    """The stock after it."""
    reward: float
    """What it earns, less any shipping."""
    used: Array
    """What it took of each resource, or from each supplier."""


class Allocator:
    """Decides live bids as an episode of the same bids and the same `seed` would. Threads may share one.

    Args:
        policy: a name, a saved agent's folder, `file.py:Object`, or a policy object, which is copied.
        capacity: the stock at the start; on transport one for each supplier.
        horizon: the number of bids to expect. More or fewer may come.
        history: an Instance for each past period, oldest first, for the policies that go by one.
        integral: whether a bid is taken whole or not at all.
        seed: for the policy's random numbers.
        layout: the kind and the size of the bids. By default those of the history, or else of the first bid.
        scenario: where the bids come from, for the policies that know the distribution or pick their weights by it.
            Its episode for `seed` gives all of the above but the policy.
    """

    def __init__(
        self,
        policy: Any,
        capacity: ArrayLike | None = None,
        horizon: float | None = None,
        history: list[Instance] | None = None,
        integral: bool = False,
        seed: int = 0,
        *,
        layout: Layout | None = None,
        scenario: Any = None,
    ) -> None:
        seed = integer("seed", seed, 0, 2**128)
        if scenario is None:
            terms = given_terms(capacity, horizon, history, integral, seed, layout)
        elif integral or any(each is not None for each in (capacity, horizon, history, layout)):
            raise OLPError("a scenario has its own capacity, horizon, history, layout and integral: leave them out")
        else:
            terms = scenario_terms(load_scenario(scenario), seed)
        self._begin(read_recipe(policy), terms)

    def _begin(self, recipe: Recipe, terms: Terms) -> None:
        self._recipe, self._terms, self._lock = recipe.copy(), terms, threading.RLock()
        self._steps: list[Step] = []
        self._estimated_from: int | None = None if terms.exact else 0
        self._remaining, self._revenue = terms.capacity, 0.0
        self._player = Player(self._recipe, terms, []) if terms.layout else None
        if self._player is None:
            self._recipe.make()  # a bad option should not wait for the first bid

    @property
    def remaining(self) -> Array:
        """The stock now."""
        return self._remaining.copy()

    @property
    def revenue(self) -> float:
        """What the bids so far have earned."""
        return self._revenue

    @property
    def decided(self) -> int:
        """How many bids it has decided."""
        return len(self._steps)

    def __repr__(self) -> str:
        return f"<Allocator of {self._recipe.label}, after {self.decided:,} of about {self._terms.horizon:,.0f} bids>"

    def decide(
        self, bid: ArrayLike, demand: ArrayLike, steps_left: float | None = None, cost: ArrayLike | None = None
    ) -> Decision:
        """Decide one bid, and take what is sold out of the stock. If it raises an error, nothing has changed.

        Args:
            bid: the offer; or those of its options, shape (K,); on matching one for each resource, shape (m,).
            demand: shape (m,), or with options (K, m).
            steps_left: an estimate of the bids still to come, this one included. By default one less than the last.
            cost: on transport, that of a unit of each good from each supplier, shape (m, K).
        """
        with self._lock:
            layout, row = read_bid(self._terms.layout, len(self._remaining), bid, demand, cost)
            left = self._steps[-1].steps_left - 1 if self._steps else self._terms.horizon
            shown = max(left, 1.0) if steps_left is None else number("steps_left", steps_left, 1, MAX_BIDS)
            player = self._take_player(layout, shown, steps_left is None and left >= 1)
            return self._carry_out(player, row, player.ask(row, shown), shown)

    def _take_player(self, layout: Layout, steps_left: float, exact: bool) -> Player:
        """The player is put back with its decision, so one that fails halfway is never used again.

        Once the horizon proves to be an estimate, a new one is told so, and is shown the bids so far.
        """
        player, self._player, exact = self._player, None, exact and self._estimated_from is None
        horizon = round(self._steps[0].steps_left if self._steps else steps_left)
        if player is None or (player.terms.exact, player.terms.horizon) != (exact, horizon):
            return Player(self._recipe, replace(self._terms, layout=layout, exact=exact, horizon=horizon), self._steps)
        return player

    def _carry_out(self, player: Player, row: Array, action: Array, steps_left: float) -> Decision:
        prices, (filled, reward) = player.prices(), player.take(row, action)
        before, stock, step = self._remaining, player.stock.copy(), Step.of(row, action, steps_left)
        if self._terms.layout is None:
            self._terms = replace(self._terms, layout=player.layout)
        if self._estimated_from is None and not player.terms.exact:
            self._estimated_from = len(self._steps)
        self._steps.append(step)
        self._player, self._remaining, self._revenue = player, stock, self._revenue + reward
        fraction = filled if player.layout.options else float(filled[0])
        return Decision(fraction, prices, stock.copy(), float(reward), before - stock)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file `path`. A crash leaves the old file or the new one, and neither holds any code."""
        with self._lock:
            write_state(Path(path), State(self._recipe, self._terms, self._steps, self._estimated_from))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], policy: Any = None, *, scenario: Any = None, strict: bool = True
    ) -> "Allocator":
        """The allocator that was saved. Its policy is shown the bids so far again, and must decide them as it did.

        Args:
            policy: needed if it was a Python file or object, as a save holds no code.
            scenario: needed if it had one that is not in the catalogue.
            strict: with False, a policy that decides otherwise may take over. What was sold stays sold.
        """
        state, allocator = read_state(Path(path), policy, scenario), cls.__new__(cls)
        allocator._begin(state.recipe, state.terms)
        for index, step in enumerate(state.steps):
            assert state.terms.layout is not None
            row, action = step.row_and_action(state.terms)
            player = allocator._take_player(state.terms.layout, step.steps_left, index != state.estimated_from)
            again = player.ask(row, step.steps_left)
            if strict and np.abs(again.clip(0, 1) - action.clip(0, 1)).max() > _SAME_ACTION:
                raise OLPError(
                    f"{path}: {state.recipe.label} now decides bid {index + 1:,} otherwise than it was decided. Is it "
                    "the same policy, and does it draw only from its `rngs`? To go on with it anyway, pass strict=False"
                )
            allocator._carry_out(player, row, action, step.steps_left)
        return allocator
