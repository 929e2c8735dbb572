"""The price-aware view of many episodes of plain bids, worked out for a group of them at a time."""

import numpy as np

from agents.features.lanes.markets import LaneMarkets
from agents.features.resources import FEATURES, TERMS, describe_moment
from agents.features.snapshot import Snapshots, snapshot_at, snapshots_as_lanes
from agents.features.view import SIZE_OF_VIEW, Description, PriceView, pool, reference_prices, start_rows
from olp_gym._jit import jit, no_alloc
from olp_gym._jit.primitives import HAS_LANES, LANES, as_lanes, room_for_lanes, zeros
from olp_gym.core import STEPS_LEFT, Bundle, Layout, remaining_of
from olp_gym.core.kinds.bundle import BID, DEMAND
from olp_gym.support import Array

_MOST_RESOURCES = 23  # lanes cannot skip the zeros of a bundle, and with more resources that pays


def suits_lanes(count: int, layout: Layout) -> bool:
    """Whether a `LaneView` can follow these episodes, and in less time than a `PriceView`."""
    plain = isinstance(layout.kind, Bundle) and layout.resources <= _MOST_RESOURCES
    return plain and count >= LANES and HAS_LANES


class LaneView(PriceView):
    """Gives the numbers of `PriceView`, to the last bit."""

    _new_markets = LaneMarkets

    def __init__(self, count: int, layout: Layout) -> None:
        super().__init__(count, layout)
        self._rows = room_for_lanes((len(self.markets.rates), layout.resources, FEATURES + TERMS))

    def _describe(self, observations: Array) -> Description:
        count, markets = len(observations), self.markets
        if markets.renewed.any():
            _start_rows(markets.renewed, markets.snapshots, markets.rates, self._rows)
        features, prices = np.zeros((count, SIZE_OF_VIEW), np.float32), np.zeros((count, self.layout.resources))
        described = features, prices, np.zeros(count), np.zeros(count)
        _view(observations, markets.snapshots, markets.horizons, self._rows, described)
        return described


@no_alloc
def _start_rows(renewed: Array, snapshots: Snapshots, rates: Array, rows: Array) -> None:
    for group in range(len(renewed)):
        if renewed[group]:
            start_rows(snapshot_at(snapshots_as_lanes(snapshots), group), as_lanes(rates)[group], as_lanes(rows)[group])
            renewed[group] = False


@jit
def _view(observations: Array, snapshots: Snapshots, horizons: Array, rows: Array, out: Description) -> None:
    """Write the description of each episode that has not ended."""
    features, prices, potential, baseline = out
    r, size, in_lanes = prices.shape[1], observations.shape[1], snapshots_as_lanes(snapshots)
    # Each of these is written as floats and read as lanes, or the other way round.
    shown, pooled, priced = zeros((size, LANES), rows), zeros((SIZE_OF_VIEW, LANES), rows), zeros((r, LANES), rows)
    potentials, baselines, observation = zeros((1, LANES), rows), zeros((1, LANES), rows), as_lanes(shown)
    load, stock = observation[DEMAND : DEMAND + r], remaining_of(observation, r)
    for group in range(len(rows)):
        first, snapshot, own_rows = group * LANES, snapshot_at(in_lanes, group), as_lanes(rows)[group]
        lanes = min(LANES, len(observations) - first)
        for lane in range(lanes):
            for i in range(size):
                shown[i, lane] = observations[first + lane, i]
        value, steps_left, horizon = observation[BID], observation[STEPS_LEFT], as_lanes(horizons)[group]
        describe_moment(snapshot, load, stock, steps_left, horizon, own_rows)
        shaping = reference_prices(snapshot, own_rows, value, load, stock, steps_left, as_lanes(priced))
        as_lanes(potentials)[0], as_lanes(baselines)[0] = shaping
        pool(snapshot, own_rows, value, load, stock, as_lanes(priced), as_lanes(pooled))
        for lane in range(lanes):
            if shown[STEPS_LEFT, lane] > 0:
                e = first + lane
                potential[e], baseline[e] = potentials[0, lane], baselines[0, lane]
                for k in range(SIZE_OF_VIEW):
                    features[e, k] = pooled[k, lane]
                for i in range(r):
                    prices[e, i] = priced[i, lane]
