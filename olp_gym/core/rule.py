"""The one rule from prices to an action. Every policy that works by prices ends here, so a win is a win in pricing."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy import ascontiguousarray as contiguous

from olp_gym._jit import FastCall, inline, no_alloc
from olp_gym.core.kinds import Kind, best_response
from olp_gym.core.kinds.common import INTEGRAL, PART, WHOLE, Response
from olp_gym.core.layout import Layout, remaining_of
from olp_gym.support import Array, OLPError, choice

FITS = ("part", "whole")
TIES = ("reject", "accept", "split")
_TIE = 1e-10  # a relative margin below this is rounding, and must not decide
_JITTER = 1e-7
_NO_PREMIUM = np.zeros(1)
_DECIDE: dict[type, FastCall] = defaultdict(lambda: FastCall(_decide))  # for each kind of bid


@dataclass
class Rule:
    """Take the response with the largest positive margin among those that have stock.

    Args:
        fit: `part` takes as much as fits, and `whole` rejects a response that does not fit whole.
        ties: what becomes of a margin of zero. With `split`, each offer is first multiplied by `jitter`. That is the
            usual way to put a degenerate LP in general position: prices that are learned from such offers take tied
            bids at the pace that the stock allows.
    """

    fit: str = "part"
    ties: str = "reject"
    ties_met: int = field(default=0, init=False, compare=False, repr=False)
    """How many of its decisions another tie rule might have made otherwise."""

    def __post_init__(self) -> None:
        choice("fit", self.fit, FITS)
        choice("ties", self.ties, TIES)

    def jitter(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """The factors on offers of this shape, with `ties=split`."""
        return 1 + _JITTER * rng.uniform(-1, 1, shape)

    def actions(
        self, observations: Array, prices: Array, layout: Layout, integral: bool, premium: Array = _NO_PREMIUM
    ) -> Array:
        """The actions for a batch. A `premium`, one for each row, is asked on top of the price of the response."""
        fit = WHOLE if self.fit == "whole" else INTEGRAL if integral else PART
        actions = np.empty((len(observations), layout.action_size))
        if prices.shape != (len(actions), layout.resources) or observations.shape[1:] != (layout.observation_size,):
            raise OLPError(f"prices must have shape {(len(actions), layout.resources)}, got shape {prices.shape}")
        arrays = contiguous(observations, float), contiguous(prices, float), contiguous(premium, float)
        load = np.empty(layout.resources)
        ties = _DECIDE[type(layout.kind)].call(layout.kind, *arrays, fit, self.ties == "accept", load, actions)
        if ties < 0:
            raise OLPError("a price is NaN")
        self.ties_met += ties
        return actions


@inline
def covers(response: Response, premium: float, accept_ties: bool) -> bool:
    """Whether the response is worth its price."""
    tie = _TIE * abs(response.offer)
    return response.margin - premium >= -tie if accept_ties else response.margin - premium > tie


@no_alloc
def _decide(
    kind: Kind,
    observations: Array,
    prices: Array,
    premium: Array,
    fit: int,
    accept_ties: bool,
    load: Array,
    actions: Array,
) -> int:
    """Write the actions. Returns the number of ties, or -1 on a NaN. `load` is scratch."""
    ties = 0
    for e in range(len(actions)):
        observation, action, asked = observations[e], actions[e], premium[e % len(premium)]
        response = best_response(kind, observation, prices[e], remaining_of(observation, len(load)), fit, action, load)
        if np.isnan(response.margin - asked):
            return -1
        if response.possible and covers(response, asked, True) != covers(response, asked, False):
            ties += _takes_stock(load)
        for i in range(0 if response.possible and covers(response, asked, accept_ties) else len(action)):
            action[i] = 0.0
    return ties


@inline
def _takes_stock(load: Array) -> bool:
    found = False
    for amount in load:
        found |= amount != 0.0
    return found
