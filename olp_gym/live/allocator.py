"""Gives a policy live bids one at a time, and keeps the stock."""

import logging
import os
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.core import Instance, Layout
from olp_gym.live.bids import read_bid
from olp_gym.live.following import following
from olp_gym.live.period import Period
from olp_gym.live.player import Player, Step
from olp_gym.live.state import State, read_state, write_state
from olp_gym.live.terms import Terms, given_terms, scenario_terms
from olp_gym.play.tuning import tuned_for
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import Recipe
from olp_gym.sources.load import load_scenario
from olp_gym.support import MAX_BIDS, Array, OLPError, flag, integer, number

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
    share: float = 1.0
    """Of a row's span, the part that lies in the period. The rest is for other periods' allocators to decide."""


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
        seed, recipe = integer("seed", seed, 0, 2**128), read_recipe(policy)
        if scenario is None:
            terms = given_terms(capacity, horizon, history, integral, seed, layout)
        elif integral or any(each is not None for each in (capacity, horizon, history, layout)):
            raise OLPError("a scenario has its own capacity, horizon, history, layout and integral: leave them out")
        else:
            scenario = load_scenario(scenario)
            recipe, terms = tuned_for(recipe, scenario, seed), scenario_terms(scenario, seed)
        self._begin(recipe, terms)

    @classmethod
    def after(
        cls, log: Any, policy: Any, *, sold: bool | None = None, ahead: int = 0, seed: int | None = None, **options: Any
    ) -> Allocator:
        """The allocator of the period that follows a log's last whole one. `options` are those of its backtest.

        Args:
            sold: whether the bids that the log already has for that period were sold, and so hold stock. By default
                they hold none, with a warning.
            ahead: how many periods to pass over.
            seed: by default the one that the period would have in a backtest.
        """
        recipe, allocator = read_recipe(policy), cls.__new__(cls)
        period, terms, scenario, booked = following(log, options, ahead, seed)
        allocator._begin(tuned_for(recipe, scenario, 0), terms, period)
        if sold is None and booked is not None:
            _warn(
                f"the log already has bids for this period: {booked.n:,}. They hold none of its stock. If they were "
                "sold, pass sold=True, or it may be sold twice; if not, pass sold=False"
            )
        elif flag("sold", sold or False) and booked is not None:
            allocator._sell(booked)
        return allocator

    def _sell(self, booked: Instance) -> None:
        """Show the policy these bids, and take each whatever it says. One that does not fit takes what is left."""
        layout, short = booked.layout, 0
        if layout.options or layout.suppliers:
            raise OLPError("sold=True needs plain bids: the log does not say which option or supplier each one got")
        assert booked.steps_left is not None
        for bid, demand, left in zip(booked.bids, booked.demand, booked.steps_left.tolist(), strict=True):
            player, row = self._take_player(layout, left, exact=False), np.append(bid, demand.clip(max=self.remaining))
            short += bool((demand > self.remaining).any())
            player.ask(row, left)
            self._carry_out(player, row, np.ones(1), left)
        self._sold = booked.n
        if short:
            _warn(f"{short:,} of the {booked.n:,} bids that were sold do not fit the capacity: is it too low?")

    def _begin(self, recipe: Recipe, terms: Terms, period: Period | None = None) -> None:
        self._recipe, self._terms, self._lock = recipe.copy(), terms, threading.RLock()
        self._period, self._sold, self._has_warned = period, 0, False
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

    @property
    def period(self) -> str | None:
        """The start or the name of the period, if it follows a log and that is known."""
        return self._period.name if self._period and self._period.past_names != [] else None

    @property
    def resources(self) -> list[str] | None:
        """The name of each entry of `remaining`, where they have any."""
        known = self._period or self._terms.scenario
        return list(known.resources) if known and known.resources else None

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
            if self._period and not self._period.timed:
                left = self._period.steps_left(self.decided)
            shown = max(left, 1.0) if steps_left is None else number("steps_left", steps_left, 1, MAX_BIDS)
            player = self._take_player(layout, shown, steps_left is None and left >= 1)
            return self._carry_out(player, row, player.ask(row, shown), shown)

    def decide_row(self, row: Any) -> Decision:
        """Decide a dict in the log's own columns, or a list of those that are a basket's lines or a bid's options."""
        with self._lock:
            if self._period is None:
                raise OLPError("this allocator follows no log, so it has no columns: use decide, or Allocator.after")
            live = self._period.read(row, self.decided)
            decision = self.decide(live.bid, live.demand, live.steps_left, live.cost)
            self._period = live.period
            if live.share < 1 and not self._has_warned:
                self._has_warned = True
                _warn(
                    "a span reaches into another period, and only its `share` in this one is decided. This is said once"
                )
            return decision._replace(share=live.share)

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
            state = State(self._recipe, self._terms, self._steps, self._estimated_from, self._period, self._sold)
            write_state(Path(path), state)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], policy: Any = None, *, scenario: Any = None, strict: bool = True
    ) -> Allocator:
        """The allocator that was saved. Its policy is shown the bids so far again, and must decide them as it did.

        Args:
            policy: needed if it was a Python file or object, as a save holds no code.
            scenario: needed if it had one that is not in the catalogue.
            strict: with False, a policy that decides otherwise may take over. What was sold stays sold.
        """
        state, allocator = read_state(Path(path), policy, scenario), cls.__new__(cls)
        allocator._begin(state.recipe, state.terms, state.period)
        allocator._sold = state.sold
        for index, step in enumerate(state.steps):
            assert state.terms.layout is not None
            row, action = step.row_and_action(state.terms)
            player = allocator._take_player(state.terms.layout, step.steps_left, index != state.estimated_from)
            again = player.ask(row, step.steps_left)
            if strict and index >= state.sold and np.abs(again.clip(0, 1) - action.clip(0, 1)).max() > _SAME_ACTION:
                raise OLPError(
                    f"{path}: {state.recipe.label} now decides bid {index + 1:,} otherwise than it was decided. Is it "
                    "the same policy, and does it draw only from its `rngs`? To go on with it anyway, pass strict=False"
                )
            allocator._carry_out(player, row, action, step.steps_left)
        return allocator


def _warn(message: str) -> None:
    logging.getLogger("olp_gym").warning("warning: %s", message)
