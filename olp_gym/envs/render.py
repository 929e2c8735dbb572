"""Draws an episode's stock, revenue and decisions, as text or as an image."""

from typing import NamedTuple

import numpy as np

from olp_gym.support.arrays import Array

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
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 3.2), dpi=100)
    figure.subplots_adjust(left=0.07, right=0.98, bottom=0.16, top=0.8, wspace=0.28)
    figure.suptitle(picture.heading, parse_math=False)
    stock, revenue, decisions = figure.subplots(1, 3)
    resources, steps = np.arange(len(picture.capacity)), np.arange(1, len(picture.bids) + 1)
    stock.bar(resources, picture.capacity, color="0.85")
    stock.bar(resources, picture.remaining, color="C0")
    stock.set(title="Remaining stock", xlabel="resource")
    stock.locator_params(axis="x", integer=True)
    revenue.plot(steps, picture.rewards.cumsum())
    revenue.set(title="Revenue", xlabel="bid", xlim=(0, picture.horizon))
    decisions.scatter(steps, picture.bids, s=8, c=np.where(picture.fractions > 0, "C2", "0.75"), linewidths=0)
    decisions.set(title="Offers (accepted in green)", xlabel="bid", xlim=(0, picture.horizon))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
