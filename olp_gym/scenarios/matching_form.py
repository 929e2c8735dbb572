"""Shows bids whose options use one resource each as OnlineMatching-v0 does."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from olp_gym.core import Instance, MatchingInstance, sparse_bundles
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import OLPError


def as_matching(instance: Instance) -> MatchingInstance:
    """The same bids, with each option in the place of its resource."""
    if isinstance(instance, MatchingInstance):
        return instance
    if instance.outcomes:
        raise OLPError("these bids have outcomes: play them in OnlineBooking-v0")
    entries, offers, m = sparse_bundles(instance.bundles).tocoo(), instance.bids.ravel(), instance.m
    uses, bid = np.bincount(entries.row, minlength=len(offers)), entries.row // instance.layout.offers
    shared = len(np.unique(bid.astype(np.int64) * m + entries.col)) < entries.nnz
    if instance.cost is not None or shared or uses.max() > 1 or offers[uses == 0].any():
        raise OLPError(
            "OnlineMatching-v0 needs bids in which each option uses one resource, and no two use the same: play these "
            f"in {instance.layout.kind.environment}-v0"
        )
    places = np.tile(bid, 2), np.append(entries.col, m + entries.col)
    rows = sparse_bundles((np.append(offers[entries.row], entries.data), places), (instance.n, 2 * m))
    return MatchingInstance(rows, instance.capacity, instance.integral, instance.steps_left)


def _made_as_matching(make: Callable[[Any], Instance], argument: Any) -> Instance:
    return as_matching(make(argument))


def matching_form(scenario: Scenario) -> Scenario:
    """The scenario whose episodes are those of this one, `as_matching`."""
    if scenario.layout.matching:
        return scenario
    periods, pool = scenario.logged.periods, scenario.pool
    return replace(
        scenario,
        generate=partial(_made_as_matching, scenario.generate),
        periods=periods and replace(periods, bids=partial(_made_as_matching, periods.bids)),
        pool=pool and as_matching(pool),
        products=None,
        source=None,
    )
