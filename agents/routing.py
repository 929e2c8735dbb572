"""The agents' rule: accept a bid that covers its price, and take as much of it as fits."""

import numpy as np

from olp_gym.core.layout import Layout
from olp_gym.support.arrays import Array


def accept_above(observations: Array, prices: Array, layout: Layout, premium: Array | float = 0.0) -> Array:
    """The actions that accept if the bid exceeds its bundle's price plus `premium`.

    On transport each good goes to the supplier with the least `c + p`. Where that routing does not fit, the shares
    are left at zero, and the environment ships from whoever has stock.
    """
    bid, demand, cost, remaining, _ = layout.fields(observations)
    if not layout.suppliers:
        return (bid > (demand * prices).sum(axis=1) + premium).astype(float)[:, None]
    totals = cost + prices[:, None, :]
    usable = (remaining > 0) | ~remaining.any(axis=1, keepdims=True)
    totals = np.where(usable[:, None, :], totals, np.inf)
    shares = totals.argmin(axis=2)[..., None] == np.arange(layout.suppliers)
    fits = ((shares * demand[..., None]).sum(axis=1) <= remaining).all(axis=1)
    accept = bid > (demand * totals.min(axis=2)).sum(axis=1) + premium
    return np.column_stack([accept, shares.reshape(len(bid), -1) & fits[:, None]]).astype(float)
