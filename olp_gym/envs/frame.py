"""Paints the three panels of an `rgb_array` frame. A plotting library would take forty times as long."""

from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageDraw, ImageFont

from olp_gym.support import Array

WIDTH, HEIGHT = 960, 320
BLUE, GREEN, GREY, LIGHT_GREY = (31, 119, 180), (44, 160, 44), (191, 191, 191), (217, 217, 217)
Colour = tuple[int, int, int]
_PANEL_LEFT, _PANEL_WIDTH, _TOP, _BOTTOM, _TICK = 72, 228, 64, 268, 4
_SMALL, _LARGE = 12, 16  # of text


class Frame:
    def __init__(self, heading: str) -> None:
        self.image = Image.new("RGB", (WIDTH, HEIGHT), "white")
        self.draw = ImageDraw.Draw(self.image)
        self.write(heading, WIDTH / 2, 18, _LARGE)

    def write(self, text: str, x: float, y: float, size: int = _SMALL, before: float = 0.5) -> None:
        """With `y` in the middle of the line, and the share `before` of its width to the left of `x`."""
        mask = _lettering(text, size)
        self.image.paste("black", (round(x - before * mask.width), round(y - mask.height / 2)), mask)


class Panel:
    """The axes in one of the three `places`. They reach from 0 to beyond all `values`, and along `span`."""

    def __init__(
        self, frame: Frame, place: int, title: str, label: str, span: tuple[float, float], values: Array
    ) -> None:
        low, high = float(values.min(initial=0.0)), float(values.max(initial=0.0))
        pad = 0.05 * (high - low) or 1.0
        self._frame, self._span, self._heights = frame, span, (low - pad * (low < 0), high + pad)
        self._left = left = _PANEL_LEFT + place * (WIDTH // 3 - 6)
        frame.draw.rectangle((left - 1, _TOP - 1, left + _PANEL_WIDTH + 1, _BOTTOM + 1), outline="black")
        frame.write(title, left + _PANEL_WIDTH / 2, _TOP - 14, _LARGE)
        frame.write(label, left + _PANEL_WIDTH / 2, _BOTTOM + 34)
        for tick in _ticks(*span, whole=True):
            frame.draw.line((self._x(tick), _BOTTOM + 1, self._x(tick), _BOTTOM + _TICK), "black")
            frame.write(_number(tick), self._x(tick), _BOTTOM + 14)
        for tick in _ticks(*self._heights, whole=False):
            frame.draw.line((left - _TICK, self._y(tick), left - 1, self._y(tick)), "black")
            frame.write(_number(tick), left - 2 * _TICK, self._y(tick), before=1.0)

    def _x(self, x: Array | float) -> Any:
        return np.round(self._left + (x - self._span[0]) / (self._span[1] - self._span[0]) * _PANEL_WIDTH)

    def _y(self, y: Array | float) -> Any:
        return np.round(_BOTTOM - (y - self._heights[0]) / (self._heights[1] - self._heights[0]) * (_BOTTOM - _TOP))

    def bars(self, heights: Array, colour: Colour) -> None:
        places = np.flatnonzero(heights)
        top, bottom = self._y(heights[places].clip(min=0.0)), self._y(heights[places].clip(max=0.0))
        corners = self._x(places - 0.4), top, self._x(places + 0.4), bottom
        for box in np.unique(np.column_stack(corners), axis=0).tolist():
            self._frame.draw.rectangle(box, colour)

    def curve(self, x: Array, y: Array, colour: Colour) -> None:
        points = np.column_stack([self._x(x), self._y(y)])
        moved = np.diff(points, axis=0, prepend=-1.0).any(axis=1)
        if moved.any():
            self._frame.draw.line(points[moved].ravel().tolist(), colour, width=2)

    def dots(self, x: Array, y: Array, colour: Colour) -> None:
        centres = np.zeros((_BOTTOM - _TOP + 3, _PANEL_WIDTH + 3), bool)
        centres[self._y(y).astype(int) - _TOP + 1, self._x(x).astype(int) - self._left + 1] = True
        tall = centres | np.roll(centres, 1, 0) | np.roll(centres, -1, 0)
        mask = tall | np.roll(tall, 1, 1) | np.roll(tall, -1, 1)
        self._frame.image.paste(colour, (self._left - 1, _TOP - 1), Image.fromarray(mask))


@lru_cache(maxsize=64)
def _ticks(low: float, high: float, whole: bool) -> list[float]:
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1).tick_values(low, high)
    return [float(tick) + 0.0 for tick in ticks if low <= tick <= high]


def _number(value: float) -> str:
    return f"{value:,.6g}"


@lru_cache(maxsize=512)
def _lettering(text: str, size: int) -> Image.Image:
    font, line = _font(size), " ".join(text.split())
    mask = Image.new("L", (int(font.getlength(line)) + 1, sum(font.getmetrics())))
    ImageDraw.Draw(mask).text((0, 0), line, 255, font)
    return mask


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")), size)
