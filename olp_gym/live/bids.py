"""A user's live bid, checked and written as the start of an observation."""

import numpy as np
from numpy.typing import ArrayLike

from olp_gym.core import Layout, dense
from olp_gym.support import Array, OLPError, check_size, checked_array, number


def read_bid(
    layout: Layout | None, resources: int, bid: ArrayLike, demand: ArrayLike, cost: ArrayLike | None
) -> tuple[Layout, Array]:
    """The layout, which the bid's shapes tell if it is not yet known, and the row `[bid, demand, cost]`."""
    is_one = isinstance(bid, float) or not np.iterable(bid)
    if is_one and isinstance(bid, np.ndarray):
        bid = bid.item()
    offers = np.array(number("bid", bid)) if is_one else checked_array("bid", bid, "K")
    amounts = checked_array("demand", dense(demand), "m", "K, m")
    costs = np.empty((amounts.shape[-1], 0)) if cost is None else checked_array("cost", cost, "m, K")
    layout = layout or _layout_of(offers, amounts, costs, resources)
    if not layout.matching and amounts.ndim == 2 and offers.shape == amounts.shape[:1]:
        unused = max(layout.options - len(offers), 0)
        offers = np.append(offers, np.zeros(unused))
        amounts = np.vstack([amounts, np.zeros((unused, amounts.shape[1]))])
    if (offers.shape, amounts.shape, costs.shape) != layout.kind.shapes:
        given = _described(offers.shape, amounts.shape, costs.shape)
        raise OLPError(f"a bid for {layout} has {_described(*layout.kind.shapes)}; got {given}")
    if layout.suppliers and amounts.min() < 0:
        raise OLPError("demand cannot be negative on transport: a return has no supplier")
    if layout.matching:  # a value of 0 is no offer, as in `Instance.matching`
        amounts = np.where(offers == 0, 0.0, amounts)
    return layout, np.concatenate([offers.ravel(), amounts.ravel(), costs.ravel()])


def _layout_of(offers: Array, amounts: Array, costs: Array, resources: int) -> Layout:
    if costs.size:
        layout = Layout(amounts.shape[-1], suppliers=resources)
    elif offers.ndim and amounts.ndim == 1:
        layout = Layout(resources, options=resources, matching=True)
    else:
        layout = Layout(resources, options=len(offers) if offers.ndim else 0)
    check_size(1, layout.m, layout.suppliers, 0 if layout.matching else layout.options)
    return layout


def _described(*shapes: tuple[int, ...]) -> str:
    bid, demand, cost = shapes
    offers = f"offers of shape {bid}" if bid else "one number as its offer"
    return f"{offers}, demand of shape {demand} and {f'cost of shape {cost}' if cost[-1] else 'no cost'}"
