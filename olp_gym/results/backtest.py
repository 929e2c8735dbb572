"""What a backtest stores with the row of its best policy, beyond what `evaluate` does."""

from typing import Any, TypedDict

import numpy as np


class AtCapacity(TypedDict):
    scale: float | None
    """What the given capacity was multiplied by. None stands for the peak of the log."""
    capacity: list[float]
    """Of each good, as a mean over slots and episodes."""
    revenue: float
    """The sum over periods, or the mean over other episodes, as are `greedy` and `optimum`."""
    greedy: float
    optimum: float


class Backtest(TypedDict):
    goods: list[str]
    per: str
    """What a capacity lasts for, in words."""
    bids: int
    """How many were played."""
    varies: bool
    """Whether the capacity of a good differs between slots or periods."""
    peak: list[float]
    """The most of each good that the log used in one slot or period."""
    is_even_split: bool
    """Whether bids have options or suppliers, among which the peak shares their demand evenly."""
    capacities: list[AtCapacity]
    """From the smallest to the largest, with the given one."""


def _earnings(each: AtCapacity) -> list[float]:
    return [each["revenue"], each["greedy"], each["optimum"]]


def is_backtest(stored: Any) -> bool:
    """Whether a file's value has this shape."""

    def are_numbers(values: Any, count: int) -> bool:
        return isinstance(values, list) and len(values) == count and all(abs(value) < 1e300 for value in values)

    try:
        goods, capacities = stored["goods"], stored["capacities"]
        return (
            isinstance(goods, list)
            and all(isinstance(text, str) for text in (goods[0], *goods, stored["per"]))
            and [type(stored[key]) for key in ("bids", "varies", "is_even_split")] == [int, bool, bool]
            and are_numbers(stored["peak"], len(goods))
            and [each["scale"] for each in capacities].count(1) == 1
            and all(each["scale"] is None or are_numbers([each["scale"]], 1) for each in capacities)
            and all(are_numbers(each["capacity"], len(goods)) for each in capacities)
            and all(are_numbers(_earnings(each), 3) for each in capacities)
        )
    except LookupError, TypeError:
        return False


def agree(first: Backtest, second: Backtest, tolerance: float) -> bool:
    """Whether two have the same words, and the same numbers within a relative tolerance."""

    def numbers(backtest: Backtest) -> list[float]:
        rows = ([each["scale"] or 0, *each["capacity"], *_earnings(each)] for each in backtest["capacities"])
        return [backtest["bids"], *backtest["peak"], *(value for row in rows for value in row)]

    old, new = numbers(first), numbers(second)
    words = [[each["goods"], each["per"], each["varies"], each["is_even_split"]] for each in (first, second)]
    return words[0] == words[1] and len(old) == len(new) and np.allclose(old, new, tolerance, 0)
