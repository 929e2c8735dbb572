"""The versioned scenarios. A released entry never changes: a change is a new entry with the next version."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from olp_gym.support import OLPError, build
from olp_gym.support.specs import format_spec, newest, parse_options

if TYPE_CHECKING:
    from olp_gym.scenarios.scenario import Scenario

_GENERATORS = "olp_gym.scenarios.generators"  # where a module with no package is


class Entry(NamedTuple):
    path: str
    """The generator as `module:name`. It loads on first use, as `import olp_gym` reads this list."""
    summary: str
    defaults: str = ""
    """The options that differ from the generator's own, as in a spec."""
    stationary: bool = True
    fixed: bool = False
    periods: bool = False
    """Whether it is real data in periods. Its generator then takes `history` too, and returns the scenario."""

    @property
    def generator(self) -> Callable[..., Any]:
        """Takes the scenario's options and returns its `generate`."""
        return partial(
            resolve_name(self.path if "." in self.path else f"{_GENERATORS}.{self.path}"),
            **parse_options(self.defaults),
        )


CATALOGUE = {
    "classic-v0": Entry("linear:Linear", "the standard setting: 10,000 bids, 10 resources"),
    "classic-short-v0": Entry("linear:Linear", "the end game: 500 bids", "n=500"),
    "hidden-prices-v0": Entry("linear:Linear", "new true prices in every episode", "n=500,prices=hidden"),
    "transport-v0": Entry("linear:Transport", "routing: two suppliers with shipping costs"),
    "li-ye-1-v0": Entry("li_ye:LiYe1", "returns, and no link between a bid and its bundle"),
    "li-ye-2-v0": Entry("li_ye:LiYe2", "degenerate duals: every bid is the sum of its bundle"),
    "drift-v0": Entry("variations:Drift", "true prices that move during the episode", stationary=False),
    "rising-v0": Entry("variations:Rising", "bids sorted from the lowest to the highest", stationary=False),
    "heavy-tail-v0": Entry("variations:HeavyTail", "Pareto bids"),
    "wide-v0": Entry("variations:Wide", "100 resources, sparse bundles"),
    "random-count-v0": Entry("variations:RandomCount", "250 to 750 bids, for --horizon forecast"),
    "airline-v0": Entry("airline:airline", "hub and spokes, whole seats, dear fares late", stationary=False),
    "small-airline-v0": Entry("airline:airline", "two spokes, so the best policy is known", "spokes=2,n=100", False),
    "secretary-v0": Entry("secretary:secretary", "one resource, bids for one unit, five values"),
    "overbooking-v0": Entry("airline:Overbooking", "outcomes: one booking in five does not fly", stationary=False),
    "cargo-v0": Entry("cargo:Cargo", "outcomes: real weights, volumes and holds differ", stationary=False),
    "adwords-v0": Entry("assignment:AdWords", "several options: keywords, and advertisers with budgets"),
    "display-ads-v0": Entry("assignment:display_ads", "several options: log-normal values by type of impression"),
    "bundles-v0": Entry("assignment:BundleChoices", "several options, each for several resources"),
    "fulfilment-v0": Entry("fulfilment:Fulfilment", "several options: which warehouses send the items of a basket"),
    "triangular-v0": Entry("assignment:Triangular", "the worst case of online matching", stationary=False, fixed=True),
    "retail-v0": Entry(
        "olp_gym.sources.published.retail:retail",
        "real grocery baskets, week by week; needs the extra data",
        periods=True,
    ),
}


def in_catalogue(name: str) -> bool:
    """Whether the catalogue has this name, with or without its version."""
    return name in CATALOGUE or f"{name}-v0" in CATALOGUE


def family_in_catalogue(spec: str) -> str | None:
    """The `family` of the scenario with this versioned name, if it is generated."""
    entry = CATALOGUE.get(spec.partition(":")[0])
    return entry.path if entry and not entry.periods else None


def from_catalogue(name: str, options: Mapping[str, Any]) -> Scenario:
    """The catalogue's scenario `name` with `options`."""
    from olp_gym.scenarios.scenario import Scenario  # it loads numba, and `import olp_gym` reads this module

    if re.fullmatch(r"mix(-v\d+)?", name):
        raise OLPError(f"{name} is no scenario, as its episodes differ in shape: only `olp-gym train` takes it")
    versioned = newest("scenario", name, CATALOGUE)
    entry = CATALOGUE[versioned]
    generate = build(entry.generator, options, name)
    spec = format_spec(versioned, options)
    if entry.periods:
        return replace(generate, name=spec, source={"scenario": spec})
    products = getattr(generate, "products", None)
    return Scenario(
        spec, generate, entry.stationary, products, entry.fixed, source={"scenario": spec}, family=entry.path
    )
