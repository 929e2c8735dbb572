"""The versioned scenarios. A released entry never changes: a change is a new entry with the next version."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from olp_gym.scenarios.airline import airline
from olp_gym.scenarios.li_ye import LiYe1, LiYe2
from olp_gym.scenarios.linear import Linear, Transport
from olp_gym.scenarios.scenario import Scenario
from olp_gym.scenarios.variations import Drift, HeavyTail, Rising, Wide
from olp_gym.specs import build, format_spec, newest


class Entry(NamedTuple):
    generator: Callable[..., Any]
    """Takes the scenario's options and returns its `generate`."""
    summary: str
    stationary: bool = True


CATALOGUE = {
    "classic-v0": Entry(Linear, "the standard setting: 10,000 bids, 10 resources"),
    "classic-short-v0": Entry(partial(Linear, n=500), "the end game: 500 bids"),
    "hidden-prices-v0": Entry(partial(Linear, n=500, prices="hidden"), "new true prices in every episode"),
    "transport-v0": Entry(Transport, "routing: two suppliers with shipping costs"),
    "li-ye-1-v0": Entry(LiYe1, "returns, and no link between a bid and its bundle"),
    "li-ye-2-v0": Entry(LiYe2, "degenerate duals: every bid is the sum of its bundle"),
    "drift-v0": Entry(Drift, "true prices that move during the episode", stationary=False),
    "rising-v0": Entry(Rising, "bids sorted from the lowest to the highest", stationary=False),
    "heavy-tail-v0": Entry(HeavyTail, "Pareto bids"),
    "wide-v0": Entry(Wide, "100 resources, sparse bundles"),
    "airline-v0": Entry(airline, "hub and spokes, whole seats, dear fares late", stationary=False),
}


def in_catalogue(name: str) -> bool:
    """Whether the catalogue has this name, with or without its version."""
    return name in CATALOGUE or f"{name}-v0" in CATALOGUE


def from_catalogue(name: str, options: Mapping[str, Any]) -> Scenario:
    """The catalogue's scenario `name` with `options`."""
    versioned = newest("scenario", name, CATALOGUE)
    entry = CATALOGUE[versioned]
    generate = build(entry.generator, options, name)
    spec = format_spec(versioned, options)
    return Scenario(spec, generate, entry.stationary, getattr(generate, "products", None), source={"scenario": spec})
