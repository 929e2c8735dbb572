"""Which resources were scarce in hindsight, and at what price."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from olp_gym.lp.hindsight import Solution

_LISTED = 30
_USED_UP, _NOISE = 1e-6, 1e-9  # of the capacity, and of the highest price


class Scarce(TypedDict):
    name: str
    capacity: float
    """Its mean over all episodes, as is the price."""
    binds: int
    """In how many episodes it is used up and has a price."""
    price: float


class Scarcity(TypedDict):
    resources: int
    scarce: int
    """How many of them ever bind."""
    scarcest: list[Scarce]
    """The first of those, by how often they bind and then by price."""


def tally(solutions: Sequence[Solution], capacities: Sequence[Any]) -> dict[str, list[Any]]:
    """For each resource, how often it binds in these episodes, and the sums of its prices and capacities."""
    prices = np.array([solution.prices for solution in solutions])
    used_up = np.array([solution.remaining for solution in solutions]) <= _USED_UP * np.array(capacities)
    binds = used_up & (prices > _NOISE * prices.max(axis=1, keepdims=True))
    summed: dict[str, Any] = {"binds": binds, "prices": prices * binds, "capacities": capacities}
    return {key: np.sum(each, axis=0).tolist() for key, each in summed.items()}


def scarcity_of(names: Sequence[str], tallies: Sequence[dict[str, list[Any]]], episodes: int) -> Scarcity:
    """From the tallies of all batches."""
    sums = {key: np.sum([each[key] for each in tallies], axis=0) for key in tallies[0]}

    def mean(key: str, resource: Any) -> float:
        return float(f"{sums[key][resource] / episodes:.8g}")

    scarce = [
        Scarce(name=str(names[i]), capacity=mean("capacities", i), binds=int(sums["binds"][i]), price=mean("prices", i))
        for i in np.flatnonzero(sums["binds"]).tolist()
    ]
    scarce.sort(key=lambda each: (-each["binds"], -each["price"]))
    return Scarcity(resources=len(names), scarce=len(scarce), scarcest=scarce[:_LISTED])


def is_scarcity(stored: Any, episodes: int) -> bool:
    """Whether a file's value has this shape, with counts that are possible."""

    def is_scarce(each: Any) -> bool:
        name, binds = each["name"], each["binds"]
        finite = all(0 <= each[key] < 1e300 for key in ("capacity", "price"))
        return isinstance(name, str) and type(binds) is int and 0 < binds <= episodes and finite

    try:
        resources, scarce, listed = stored["resources"], stored["scarce"], stored["scarcest"]
        shaped = (type(resources), type(scarce), type(listed)) == (int, int, list)
        return shaped and bool(scarce) <= len(listed) <= scarce <= resources and all(map(is_scarce, listed))
    except KeyError, TypeError:
        return False
