"""The versioned suites. A released one never changes: a change is a new entry with the next version."""

from collections.abc import Mapping
from typing import NamedTuple

from olp_gym.leaderboard.suites.fulfilment import INSTANCES
from olp_gym.leaderboard.suites.graphs import GRAPHS
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import Recipe
from olp_gym.policies.registry import with_version
from olp_gym.results import Result
from olp_gym.support.specs import newest, newest_versions


class Suite(NamedTuple):
    name: str
    episodes: dict[str, int]
    """The scenarios, and how many episodes each has. The seeds count from 0."""
    policies: tuple[str, ...]
    """The policies' specs, which also label their rows."""
    versions: tuple[str, ...] = ()
    """The versions that their names mean here, where that is not `-v0`."""
    tie_rules: bool = False
    """Whether a price policy also enters under each other tie rule that changes its result."""
    left_out: Mapping[str, Mapping[str, str]] = {}
    """For a scenario, the specs that are not played on it, each with the reason."""
    tuned: str = ""
    """The file in `tuned/` with the settings of its policies that have `tune=true`."""
    budget: int = 0
    """If it is a track: the most training steps that an entry may take for one scenario and seed."""
    training_seeds: int = 0
    """And how many agents an entry must have for a scenario."""

    def broken_rule(self, row: Result) -> str | None:
        """What keeps the row of an entry off this suite's board."""
        steps, seeds = row.entry["steps"] if row.entry else 0, len(row.training_seeds) or 1
        if fault := row.error or row.warning:
            return fault
        if row.seeds != list(range(self.episodes.get(row.scenario, 0))):
            return "its episodes are not those of a suite"
        if self.budget and not 0 < steps <= self.budget:
            return f"its agents record {steps:,} training steps, and {self.name} allows 1 to {self.budget:,}"
        if self.budget and seeds != self.training_seeds:
            return f"{self.name} takes {self.training_seeds} training seeds, and it has {seeds}"
        return None

    def recipes(self) -> list[Recipe]:
        pinned = newest_versions(self.versions)
        names = {spec: spec.partition(":")[0] for spec in self.policies}
        return [read_recipe(spec).at_version(pinned.get(name, with_version(name))) for spec, name in names.items()]


_CORE = ("greedy", "random", "scpm", "slpm", "dynamic", "combined")
_TRANSPORT = ("transport-slpm", "transport-scpm")
_STRONG = ("resolve", "dual-descent", "fluid", "bayes-selector", "lagrangian")
_LEARNED = ("ppo-raw", "premium", "ppo", "pricenet", "generalist")

_QUICK_V0 = Suite(
    "quick-v0", {"classic-short-v0": 200, "hidden-prices-v0": 200, "airline-v0": 500}, (*_CORE, *_STRONG, *_LEARNED)
)
_EPISODES_V0 = {"classic-v0": 100, "classic-short-v0": 500, "hidden-prices-v0": 500, "transport-v0": 100}
_EPISODES_V0 |= {"li-ye-1-v0": 1000, "li-ye-2-v0": 1000, "drift-v0": 300, "rising-v0": 300, "heavy-tail-v0": 500}
_EPISODES_V0 |= {"wide-v0": 16, "airline-v0": 2000}
_FULL_V0 = Suite("full-v0", _EPISODES_V0, (*_CORE, *_TRANSPORT, *_STRONG, "resolve:ties=split", *_LEARNED))

_RIVALS = ("balance", "msvv", "mirror-descent", "decoupled", "wait-less", "air", "rlp", "rams")
_MINUTES = "it takes minutes there"
_VERSIONS_V1 = ("resolve-v1", "dual-descent-v1", "fluid-v1", "generalist-v1")
_QUICK_V1 = Suite(
    "quick-v1",
    {"classic-short-v0": 20, "hidden-prices-v0": 20, "airline-v0": 50, "display-ads-v0": 4},
    (*_CORE, *_STRONG, *_RIVALS, *_LEARNED, "sac"),
    _VERSIONS_V1,
    tie_rules=True,
)
_EPISODES_V1 = {"classic-v0": 20, "classic-short-v0": 200, "hidden-prices-v0": 200, "transport-v0": 8}
_EPISODES_V1 |= {"li-ye-1-v0": 400, "li-ye-2-v0": 100, "drift-v0": 100, "rising-v0": 100, "heavy-tail-v0": 200}
_EPISODES_V1 |= {"wide-v0": 4, "airline-v0": 500, "adwords-v0": 30, "display-ads-v0": 30, "bundles-v0": 30}
_FULL_V1 = _QUICK_V1._replace(
    name="full-v1",
    episodes=_EPISODES_V1 | {"triangular-v0": 1},
    policies=(*_CORE, *_TRANSPORT, *_STRONG, *_RIVALS, "mirror-descent:geometry=entropic", *_LEARNED, "sac"),
)
_REAL_V0 = Suite(
    "real-v0",
    {"hotel-resort-v0": 14, "retail-v0": 47, "adx-pub1-v0": 1, "adwords-queries-v0": 1},
    (
        *("greedy", "random", "balance", "msvv", "scpm", "slpm", "dynamic", "resolve", "dual-descent"),
        *("mirror-descent", "mirror-descent:geometry=entropic", "decoupled", "wait-less", "fluid", "rlp", "rams"),
        *("generalist", "forecaster"),
    ),
    _VERSIONS_V1,
    tie_rules=True,
    left_out={"adwords-queries-v0": dict.fromkeys(("resolve:ties=split", "wait-less:ties=split"), _MINUTES)},
)
_ON_GRAPHS = ("swor", "swor:shuffled=false", "regularized-greedy", "regularized-greedy:shuffled=false")
_MATCHING = ("greedy", "ranking", "min-degree", "smooth", *_ON_GRAPHS, "smooth:knows=distribution")
_MATCHING_V0 = Suite("matching-v0", dict.fromkeys(GRAPHS, 40), _MATCHING)

_SMOOTH = ("smooth", "smooth:knows=distribution")
_TUNED_CORE = ("scpm:tune=true", "slpm:tune=true", "dynamic:tune=true", "combined:tune=true")
_TUNED_TRANSPORT = ("transport-slpm:tune=true", "transport-scpm:tune=true")
_TUNED_STEPS = ("dual-descent:tune=true", "mirror-descent:tune=true")
_NO_BLEND = {"blend": "it is as slow as rlp, and is meant for prices that differ from one episode to the next"}
_QUICK_V2 = _QUICK_V1._replace(
    name="quick-v2",
    policies=(*_QUICK_V1.policies, *_SMOOTH, "ppo-regret", *_TUNED_CORE, *_TUNED_STEPS),
    tuned="full-v2.jsonl",
)
_FULL_V2 = _FULL_V1._replace(
    name="full-v2",
    episodes=_FULL_V1.episodes | {"transport-v0": 16, "drift-v0": 200, "wide-v0": 10, "bundles-v0": 50},
    policies=(*_FULL_V1.policies, *_SMOOTH, "blend", "ppo-regret", *_TUNED_CORE, *_TUNED_TRANSPORT, *_TUNED_STEPS),
    left_out={
        **{name: _NO_BLEND for name in _FULL_V1.episodes if name not in ("hidden-prices-v0", "drift-v0")},
        "wide-v0": _NO_BLEND | {"combined:tune=true": "tuning it takes hours there"},
        "adwords-v0": _NO_BLEND | dict.fromkeys(("fluid:ties=split", "rlp:ties=split"), _MINUTES),
    },
    tuned="full-v2.jsonl",
)
_FORECAST = {"hotel-resort-v0:horizon=forecast": 14, "retail-v0:horizon=forecast": 47}
_REAL_V1 = _REAL_V0._replace(
    name="real-v1",
    episodes=_FORECAST | {"adx-pub1-v0": 1, "adwords-queries-v0": 1},
    policies=(*_REAL_V0.policies, "combined", "smooth", "blend", "rlp:level=false", *_TUNED_CORE, *_TUNED_STEPS),
    tuned="real-v1.jsonl",
)
_WITH_OUTCOMES = {"cargo-v0": 1000, "overbooking-v0": 500}
_WITHOUT_OUTCOMES = {"small-airline-v0": 1000, "airline-v0": 500, "classic-short-v0": 200, "hidden-prices-v0": 200}
_WITHOUT_OUTCOMES |= {"display-ads-v0": 50, "transport-v0:n=500": 100}
_OVERBOOKING = ("recourse:tune=true", *(f"{name}:overbook=tune" for name in ("resolve", "lagrangian", "rlp")))
_RL_V0 = Suite(
    "rl-v0",
    _WITHOUT_OUTCOMES | _WITH_OUTCOMES,
    (*_CORE, *_TRANSPORT, *_STRONG, "rlp", "rams", "dp", "premium", *_OVERBOOKING),
    _VERSIONS_V1,
    tie_rules=True,
    left_out=dict.fromkeys(_WITHOUT_OUTCOMES, dict.fromkeys(_OVERBOOKING, "it is for bids with outcomes")),
    tuned="rl-v0.jsonl",
    budget=1_048_576,
    training_seeds=3,
)
_FULFILMENT_V0 = Suite(
    "fulfilment-v0",
    dict.fromkeys(INSTANCES, 10),
    ("greedy", "resolve", "dual-descent", "mirror-descent", *_SMOOTH, "smooth:guess=false"),
    (*_VERSIONS_V1, "smooth-v1"),
)
_GENERATED = _QUICK_V0, _QUICK_V1, _QUICK_V2, _FULL_V0, _FULL_V1, _FULL_V2
SUITES = {suite.name: suite for suite in (*_GENERATED, _REAL_V0, _REAL_V1, _MATCHING_V0, _RL_V0, _FULFILMENT_V0)}


def find_suite(name: str) -> Suite:
    """The suite of this name. A bare name means the newest version."""
    return SUITES[newest("suite", name, SUITES)]
