"""Draws an episode's stock, revenue and decisions, as text or as an image."""

from typing import NamedTuple

import numpy as np

from olp_gym.support import Array

_BAR, _RECENT = 30, 40


class Picture(NamedTuple):
    """An episode so far."""

    title: str
    horizon: int
    capacity: Array
    remaining: Array
    bids: Array
    fractions: Array
    rewards: Array

    @property
    def heading(self) -> str:
        return f"{self.title}: bid {len(self.bids)} of {self.horizon}, revenue {self.rewards.sum():,.2f}"


def render(picture: Picture, mode: str) -> str | Array:
    """The picture in the render mode `ansi` or `rgb_array`."""
    return _text(picture) if mode == "ansi" else _image(picture)


def _text(picture: Picture) -> str:
    lines = [picture.heading]
    for i, (left, capacity) in enumerate(zip(picture.remaining, picture.capacity, strict=True)):
        filled = round(_BAR * min(left / capacity, 1.0)) if capacity else 0
        lines.append(f"stock {i:>3} [{'#' * filled:-<{_BAR}}] {left:,.2f} of {capacity:,.2f}")
    marks = "".join("." if x == 0 else "#" if x == 1 else "+" for x in picture.fractions[-_RECENT:])
    return "\n".join([*lines, f"decisions {marks}  (# whole, + part, . rejected)", ""])


def _image(picture: Picture) -> Array:
    from olp_gym.envs.frame import BLUE, GREEN, GREY, LIGHT_GREY, Frame, Panel

    frame, episode = Frame(picture.heading), (0, picture.horizon)
    steps, earned, accepted = np.arange(1, len(picture.bids) + 1), picture.rewards.cumsum(), picture.fractions > 0
    resources, stocks = (-0.6, len(picture.capacity) - 0.4), np.append(picture.capacity, picture.remaining)
    stock = Panel(frame, 0, "Remaining stock", "resource", resources, stocks)
    stock.bars(picture.capacity, LIGHT_GREY)
    stock.bars(picture.remaining, BLUE)
    Panel(frame, 1, "Revenue", "bid", episode, earned).curve(steps, earned, BLUE)
    offers = Panel(frame, 2, "Offers (accepted in green)", "bid", episode, picture.bids)
    offers.dots(steps[~accepted], picture.bids[~accepted], GREY)
    offers.dots(steps[accepted], picture.bids[accepted], GREEN)
    return np.array(frame.image)
