"""The price-aware view of episodes that have a history."""

from collections.abc import Callable, Sequence

import numpy as np

from agents.features import resources
from agents.features.history.forecast import NO_HISTORY, Described, Forecast
from agents.features.history.rows import ANCHOR, FEATURES, TERMS
from agents.features.view import SIZE_OF_VIEW, PriceView
from olp_gym.core import STEPS_LEFT, Instance, Layout
from olp_gym.support import Array, NotApplicable

SIZE_WITH_HISTORY = SIZE_OF_VIEW + FEATURES - resources.FEATURES + TERMS
_LIMIT = 4.0  # spreads
Known = tuple[Sequence[Instance], bool, bool]


class ForecastView(PriceView):
    """After the features of `PriceView` come the forecaster's own, as means over what the bid asks for, and then its
    terms for the bid, in spreads. The first term is the margin over the reference price, which is the anchor of
    `forecast_rows`.

    `known(row)` gives the past instances of that row's episode, whether its bids are taken whole, and whether
    its horizon is exact.
    """

    def __init__(self, count: int, layout: Layout, known: Callable[[int], Known]) -> None:
        super().__init__(count, layout)
        self._known, self._forecasts = known, dict[int, Forecast]()
        self._more = np.zeros((count, SIZE_WITH_HISTORY - SIZE_OF_VIEW), np.float32)
        self._anchors = np.zeros((count, layout.resources))

    def observe(self, observations: Array, restarted: Array, steps: Array | None = None) -> Array:
        features = super().observe(observations, restarted, steps)
        for e, observation in enumerate(observations):
            if observation[STEPS_LEFT] == 0:
                self._more[e], self._anchors[e] = 0.0, 0.0
                continue
            if restarted[e] or e not in self._forecasts:
                self._begin(e, observation)
            forecast = self._forecasts[e]
            if steps is None or steps[e] >= forecast.seen:  # else it was shown already
                forecast.add(observation[None])
                bid = forecast.describe(observation)
                self._anchors[e] = bid.terms[:, ANCHOR]
                self._more[e] = _pooled(bid, forecast.reference.sizes, self.markets.spreads[e])
        self.prices = self._anchors.copy()
        return np.hstack([features, self._more])

    def _begin(self, row: int, observation: Array) -> None:
        past, integral, exact = self._known(row)
        if not past:
            raise NotApplicable(f"{NO_HISTORY}; in Python, history=")
        fields = self.layout.fields(observation)
        self._forecasts[row] = Forecast(past, round(float(fields.steps_left)), fields.remaining, integral, exact)


def _pooled(bid: Described, sizes: Array, spread: float) -> Array:
    weights = np.abs(bid.load) / sizes + 1e-9
    charges = np.einsum("i,ik->k", bid.load, bid.terms)
    charges[ANCHOR] = bid.reward - charges[ANCHOR]
    features = np.einsum("i,ik->k", weights / weights.sum(), bid.features[:, resources.FEATURES :])
    return np.concatenate([features, _LIMIT * charges / np.hypot(_LIMIT * spread, charges)])
