"""The versioned scenarios. A released entry never changes: a change is a new entry with the next version."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from olp_gym.errors import unknown
from olp_gym.scenarios.linear import Linear, Transport
from olp_gym.scenarios.scenario import Scenario
from olp_gym.specs import build, format_spec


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
}


def versioned_names() -> dict[str, str]:
    """Each accepted name and the entry that it means. A bare name means the newest version."""
    ordered = sorted(CATALOGUE, key=lambda name: int(name.rpartition("-v")[2]))
    return {name.rpartition("-v")[0]: name for name in ordered} | {name: name for name in CATALOGUE}


def from_catalogue(name: str, options: Mapping[str, Any]) -> Scenario:
    """The catalogue's scenario `name` with `options`."""
    names = versioned_names()
    if name not in names:
        raise unknown("scenario", name, names.keys() - CATALOGUE.keys())
    entry = CATALOGUE[names[name]]
    generate = build(entry.generator, options, name)
    return Scenario(format_spec(names[name], options), generate, entry.stationary, getattr(generate, "products", None))
