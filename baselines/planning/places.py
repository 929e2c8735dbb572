"""Where each future stands when a bid is on show."""

from collections.abc import Sequence

import numpy as np

from olp_gym.core import Instance
from olp_gym.support import Array


def stretched(instance: Instance, n: int) -> Instance:
    """The instance with `n` bids, by repeating or skipping bids at even intervals."""
    return instance if instance.n == n else instance.select((2 * np.arange(n) + 1) * instance.n // (2 * n))


def as_futures(instances: Sequence[Instance], horizon: int, exact: bool) -> list[Instance]:
    return [stretched(each, horizon) if exact or each.steps_left is None else each for each in instances]


class Places:
    """With an `exact` horizon, all `futures` are stretched to it and move in step with the episode.

    Otherwise one that has estimates of the bids left keeps its very bids. It moves in step for as long as it has shown
    the same estimates as the episode, as it does where they go by the count. If not they go by a clock, and it stands
    at the same estimate, halfway through the bids that share it. No future ever goes back.
    """

    def __init__(self, instances: Sequence[Instance], horizon: int, exact: bool = True) -> None:
        self.futures = as_futures(instances, horizon, exact)
        self.gone: Array = np.zeros(len(instances), int)
        """How many bids of each future do not come after the one on show."""
        self.living = np.ones(len(instances), bool)
        """False for a future that moved in step and was shorter than the episode has proved to be."""
        self._exact, self._lengths = exact, np.array([each.n for each in self.futures])
        if not exact:
            countdown = np.arange(horizon, 0.0, -1)
            self._index([countdown if each.steps_left is None else each.steps_left for each in self.futures])

    def _index(self, estimates: list[Array]) -> None:
        """One sorted list of `_keys` serves all futures: each has a range of its own, for the ranks of its moments."""
        self._shown = np.full((self._lengths.max() + 1, len(estimates)), np.nan)
        for k, each in enumerate(estimates):
            self._shown[: len(each), k] = each
        self._in_step = np.ones(len(estimates), bool)
        moments = np.concatenate([-np.minimum.accumulate(each) for each in estimates])
        self._moments, ranks = np.unique(moments, return_inverse=True)
        self._ranges = np.arange(len(estimates)) * len(self._moments)
        self._keys, self._starts = ranks + self._ranges.repeat(self._lengths), self._lengths.cumsum() - self._lengths

    def move(self, seen: int, steps_left: float) -> None:
        """To the bid on show, before which came `seen` bids."""
        if self._exact:
            self.gone.fill(seen + 1)
            return
        ended = self._lengths <= seen
        self._in_step &= ended | (self._shown[min(seen, len(self._shown) - 1)] == steps_left)
        before, until = (
            self._keys.searchsorted(self._ranges + self._moments.searchsorted(-steps_left, side)) - self._starts
            for side in ("left", "right")
        )
        places = np.where(self._in_step, seen + 1, (before + until + 1) // 2)
        self.gone = places.clip(self.gone, self._lengths)
        outlived = self._in_step & ended
        self.living = ~outlived | outlived.all()
