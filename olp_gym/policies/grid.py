"""A policy class's `grid`: for each option, the values that `tune=true` tries."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from olp_gym.core import TIES, Instance
from olp_gym.policies.overbooking import OPTION, SHARES, TUNE, split_share
from olp_gym.support import OLPError, check_options, flag

Grid = Mapping[str, Iterable[Any] | Callable[[Instance], Iterable[Any]]]
"""Values that depend on the scenario's scale are a function of one of the instances that the tuning plays."""


class Choice(NamedTuple):
    values: list[Any]
    start: Any
    """The option's default if it is among the values, and else the middle one."""


def split_tune(factory: Any, options: Mapping[str, Any]) -> tuple[bool, dict[str, Any]]:
    """Whether the options ask for tuning, and the others. A class that takes `tune` itself keeps it."""
    others = dict(options)
    if "tune" not in others:
        return False, others
    parameters = inspect.signature(factory).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    if "tune" in parameters or (takes_any and not getattr(factory, "grid", None)):
        return False, others
    return flag("tune", others.pop("tune")), others


def grid_to_tune(factory: Any, options: Mapping[str, Any], label: str) -> Grid:
    """What `tune=true` and `overbook=tune` among the options ask for, which may be nothing."""
    tunes, others = split_tune(factory, options)
    share, fixed = split_share(factory, others)
    grid = {**(_open_grid(factory, fixed, label) if tunes else {}), **({OPTION: SHARES} if share == TUNE else {})}
    if grid:
        check_options(factory, fixed, label)
    return grid


def _open_grid(factory: Any, fixed: Mapping[str, Any], label: str) -> Grid:
    """The options that are left to tune. The tie rule of a price policy is the last of them."""
    grid = getattr(factory, "grid", {})
    if not isinstance(grid, Mapping):
        raise OLPError(f"the grid of {label} must be a dict from options to their values, got {type(grid).__name__}")
    if hasattr(factory, "rule_for") and "ties" in inspect.signature(factory).parameters:
        grid = {**grid, "ties": grid.get("ties", TIES)}
    if not grid:
        raise OLPError(f"{label} has nothing to tune: that takes a class with a `grid` of its options' values")
    check_options(factory, {**grid, **fixed}, label)
    if set(grid) <= set(fixed):
        raise OLPError(f"{label} has nothing to tune: every option in its grid is fixed")
    return {option: values for option, values in grid.items() if option not in fixed}


def choices(factory: Any, grid: Grid, sample: Instance) -> dict[str, Choice]:
    """The grid's values on the scenario of `sample`. A search never starts from a default that ignores its scale."""
    defaults = {OPTION: 0.0} | {name: each.default for name, each in inspect.signature(factory).parameters.items()}
    found = {}
    for option, listed in grid.items():
        values = _checked(option, listed(sample) if callable(listed) else listed)
        usual = [value for value in values if not callable(listed) and value == defaults.get(option)]
        found[option] = Choice(values, usual[0] if usual else values[len(values) // 2])
    return found


def _checked(option: str, listed: Any) -> list[Any]:
    """Values as a spec can hold them, so that they can go to workers and into results."""
    given = listed if isinstance(listed, Iterable) and not isinstance(listed, str | set | frozenset) else []
    values = [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in given]
    parts = [part for value in values for part in (value if isinstance(value, list | tuple) else [value])]
    if not values or not all(part is None or isinstance(part, str | int | float) for part in parts):
        raise OLPError(f"the grid needs a list of numbers, texts, flags or None for {option}, got {listed!r:.60}")
    return values


def mean_bid(sample: Instance) -> float:
    """The scenario's unit of money. Of several options, the largest counts."""
    return float(np.abs(sample.bids).reshape(sample.n, -1).max(axis=1).mean()) or 1.0


def geometric(least: float, most: float, count: int) -> list[float]:
    """Values at equal ratios, rounded to three digits."""
    return [float(f"{value:.3g}") for value in np.geomspace(least, most, count)]
