"""Holds a policy to the stock that it is shown, where bids have outcomes; and the option `overbook` shows it more."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from olp_gym._jit import jit
from olp_gym.core import Layout, Policy, Problem, Rngs, informed
from olp_gym.core.kinds.common import cut, largest_fraction
from olp_gym.envs.episodes import as_actions, checked_actions
from olp_gym.policies.attributes import knows_of, parameters_of
from olp_gym.support import Array, NotApplicable, number

OPTION, TUNE, BY_HISTORY = "overbook", "tune", "history"
SHARES = (0.0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, -0.05, -0.1, -0.2, -0.3)
"""Those that `overbook=tune` tries. Where real sizes vary and a bump is dear, it can pay to leave room."""
NO_OUTCOMES = "overbooking is for bids with outcomes, as on cargo, overbooking or a log with --cancelled"
_REHEARSED = (0.05, 0.1, 0.2, 0.3)


def overbooks(policy: Any) -> bool:
    return bool(getattr(policy, "overbooks", False))


def split_share(factory: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The value of `overbook` or None, and the other options. A class that takes `overbook` itself keeps it."""
    others = dict(options)
    if OPTION not in others or OPTION in inspect.signature(factory).parameters:
        return None, others
    if (share := others.pop(OPTION)) not in (TUNE, BY_HISTORY):
        share = number(f"{OPTION}, unless it is tune or history,", share, -1, 10)
    return share, others


class Overbooked:
    """The `policy`, shown a `share` more capacity. Unless it overbooks by itself, it is held to what it is shown.

    With the share `history`, the loop that plays it picks one for each episode.
    """

    overbooks = True

    def __init__(self, policy: Policy, share: Any = 0.0) -> None:
        self.policy, self.share = policy, share

    def __getattr__(self, name: str) -> Any:
        if name == "policy" or name.startswith("__"):  # of a copy that is not yet filled
            raise AttributeError(name)
        return getattr(self.policy, name)

    @property
    def knows(self) -> str:
        return max(knows_of(self.policy), "history" if self.share == BY_HISTORY else "nothing", key=informed)

    @property
    def parameters(self) -> dict[str, Any]:
        return parameters_of(self.policy) | {OPTION: self.share}

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        if self.share and not problem.overbooking:
            raise NotApplicable(NO_OUTCOMES)
        self._problem, self._more = problem, (0.0 if self.share == BY_HISTORY else self.share) * problem.capacity
        self._is_held = problem.overbooking and not overbooks(self.policy)
        shown = replace(problem, capacity=problem.capacity + self._more)
        self.policy.reset(replace(shown, overbooking=False) if self._is_held else shown, rngs)

    def act(self, observations: Array) -> Array:
        layout, shown = self._problem.layout, observations.copy()
        shown[:, layout.remaining] += self._more
        if not self._is_held:
            return self.policy.act(shown)
        shown = without_debts(shown, layout)
        actions = checked_actions(as_actions(self.policy.act(shown.copy()), layout, len(shown)), (len(shown), 1))
        fields = layout.fields(shown)
        return within_stock(actions, fields.demand, fields.remaining, np.full(len(shown), self._problem.integral))


def without_debts(observations: Array, layout: Layout) -> Array:
    """The observations with 0 in place of a negative stock."""
    shown = observations.copy()
    shown[..., layout.remaining] = np.maximum(shown[..., layout.remaining], 0.0)
    return shown


@jit
def within_stock(actions: Array, demand: Array, stock: Array, integral: Array) -> Array:
    """The actions as OnlineLP-v0 would cut them. A NaN stays."""
    held = actions.copy()
    for e in range(len(held)):
        if held[e, 0] > 0.0:
            held[e, 0] = cut(held[e, 0], max(largest_fraction(demand[e], stock[e]), 0.0), integral[e])
    return held


def share_by_history(profits: Callable[[float], Sequence[float]]) -> float:
    """The share for an episode, from the `profits` that a share makes in each of its past instances.

    The share rises for as long as none of them loses by it and one gains, and is then halved. A share that is too
    large loses far more than the right one gains, and a few periods of the past say little about the next.
    """
    best, before = 0.0, np.array(profits(0.0))
    for share in _REHEARSED:
        gains = np.array(profits(share)) - before
        if gains.min() < 0 or gains.max() <= 0:
            break
        best, before = share, before + gains
    return best / 2
