"""A learning curve: the regret of training episodes, against the steps taken when they ended."""

from typing import Any

import numpy as np

from olp_gym.support import OLPError

_POINTS = 16


def thinned(curve: Any) -> list[list[float]]:
    """The mean step and regret within each of some equal stretches of the training. Raises OLPError for no curve."""
    try:
        steps, _ = points = np.array(curve, float).T
        if points.ndim != 2 or not np.abs(points).max() < 1e100 or steps.min() <= 0:
            raise ValueError
    except ValueError, TypeError, OverflowError:
        raise OLPError("a curve must be a list of pairs of finite numbers: the steps, from 1, and a regret") from None
    stretch = np.ceil(steps / steps.max() * _POINTS)
    return [points[:, stretch == each].mean(axis=1).tolist() for each in np.unique(stretch)]
