"""The policy of a `ppo-regret` agent: a network from the paced view to a choice. It solves no LP.

An option's score is its offer less its weighted demand, so all options share the same parameters. Rejecting scores 0.
The weight of a resource is the product of two networks' outputs. One reads the demand, pace and stock of all resources.
The other, which all resources share, reads the pace and stock of the resource itself. Both read the time.
"""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from agents.saved.actor import Perceptron
from agents.saved.format import Agent, SavedAgent
from olp_gym.core import Layout, Problem
from olp_gym.core.kinds.common import FITS
from olp_gym.envs.views import MONEY_KNEE, PacedFields, paced, paced_sizes
from olp_gym.support import Array
from olp_gym.support.tensors import section

OWN_INPUTS = 5
_ACTIVATIONS = ("Tanh", "Tanh", "Identity")
_BLOCKED = -1e4  # the score of an option of which nothing can be taken


def split_view(views: Any, layout: Layout) -> PacedFields:
    return PacedFields(*(views[:, first:last] for first, last in pairwise([0, *accumulate(paced_sizes(layout))])))


def _demand_of(view: PacedFields, sizes: Any, library: Any) -> Any:
    """In `sizes`, shape (views, options, m), or on matching (views, 1, m). `library` is NumPy or torch."""
    return library.sinh(view.demand).reshape(len(view.bid), -1, len(sizes)) / sizes


def inputs_of(view: PacedFields, sizes: Any, library: Any) -> tuple[Any, Any]:
    """What the two networks read: a row for each view, and a row for each of its resources."""
    stock, time, end_game = 2 * view.stock - 1, 2 * view.time - 1, library.log(view.time + 0.002) / 3
    asked = library.tanh(_demand_of(view, sizes, library).mean(1) * len(sizes) / 2)
    own = [view.pace, stock, library.log(view.stock.clip(0) + 0.01) / 2, time + 0 * stock, end_game + 0 * stock]
    joint = library.concatenate([view.pace, stock, time, end_game, asked], 1)
    return joint, library.stack(own, -1).reshape(-1, OWN_INPUTS)


def joint_inputs(layout: Layout) -> int:
    return 2 * layout.resources + 2 + layout.m


def demand_weights(joint: Any, own: Any, layout: Layout) -> Any:
    """From the outputs of the two networks. On transport the suppliers together stand for each good."""
    own = own.reshape(len(joint), -1)
    return (1 + joint) * (1 + (own.mean(1)[:, None] if layout.suppliers else own))


def option_scores(view: PacedFields, weights: Any, money: Any, sizes: Any, problem: Problem, library: Any) -> Any:
    """A row of scores for each view, in units of `money`. Demand is measured in `sizes`."""
    offers = library.sinh(view.bid) * (MONEY_KNEE / money)
    charges = _demand_of(view, sizes, library) * weights[:, None]
    margins = offers - (charges[:, 0] if problem.layout.matching else charges.sum(-1))
    if problem.overbooking:
        return margins
    return library.where(view.fits >= (FITS if problem.integral else 1 - FITS), margins * view.fits, _BLOCKED)


class PacedAgent(Agent):
    def __init__(self, saved: SavedAgent) -> None:
        super().__init__(saved)
        self._joint, self._own = (Perceptron(section(saved.weights, name), _ACTIVATIONS) for name in ("joint", "own"))
        self._money, self._sizes = float(saved.weights["money"]), saved.weights["sizes"].astype(float)
        shapes = [(network.inputs, network.outputs) for network in (self._joint, self._own)]
        if shapes != [(joint_inputs(self._layout), self._layout.m), (OWN_INPUTS, 1)]:
            raise ValueError("its layers do not match its layout")
        if self._sizes.shape != (self._layout.m,) or min(self._money, self._sizes.min()) <= 0:
            raise ValueError("its units must be positive, with a size for each resource")

    def act(self, observations: Array) -> Array:
        problem, layout = self.problem, self.problem.layout
        view = split_view(paced(observations, layout, problem.capacity, problem.horizon).astype(float), layout)
        joint, own = inputs_of(view, self._sizes, np)
        weights = demand_weights(self._joint(joint), self._own(own), layout)
        scores = option_scores(view, weights, self._money, self._sizes, problem, np)
        if not layout.suppliers:
            self.prices = self._money * weights / self._sizes
        return layout.chosen_actions((1 + scores.argmax(axis=1)) * (scores.max(axis=1) > 0))
