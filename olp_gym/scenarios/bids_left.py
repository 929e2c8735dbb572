"""Estimates of the bids left, for a policy that is not told how many will come. They count the bid on show."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.support import Array


class ByTheClock:
    """1 plus the mean number of bids that past periods still had after the same moment of their own period.

    Args:
        past: the moments of each past period's bids, such as the seconds since it began.
        ties: the share that counts of the bids at the very same moment.
    """

    def __init__(self, past: Sequence[Array], ties: float = 0.5) -> None:
        self._moments, self._periods, self._ties = np.sort(np.concatenate(past)), len(past), ties

    def __call__(self, moments: ArrayLike) -> Array:
        before, until = (np.searchsorted(self._moments, np.asarray(moments), side) for side in ("left", "right"))
        return 1 + (len(self._moments) - until + self._ties * (until - before)) / self._periods


class ByTheCount:
    """`E[N - seen | N > seen]`, where `N` is one of the `counts`, with equal chances. Past the largest it is 1."""

    def __init__(self, counts: ArrayLike) -> None:
        longer = np.bincount(np.asarray(counts))[:0:-1].cumsum()  # how many exceed `seen`, from the last step back
        self._estimates = np.append((longer.cumsum() / longer)[::-1], 1.0)

    def __call__(self, seen: ArrayLike) -> Array:
        return self._estimates.take(np.asarray(seen), mode="clip")
