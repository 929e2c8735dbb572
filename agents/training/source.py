"""Where training gets its episodes: one scenario, or the generalist's mix."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents.training.holdout import HOLDOUT, training_part, training_periods
from agents.training.mix import MIXES
from agents.training.seeds import validation_seeds
from olp_gym.cli.options import scenario_words
from olp_gym.core import Instance
from olp_gym.scenarios.naming import arguments_for
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.from_code import code_parts, is_code
from olp_gym.sources.load import load_scenario
from olp_gym.support import OLPError, build, format_value, number

MIX = "mix-v1"
_PROBES = 64


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    key: str
    draw: Callable[[np.random.Generator], Instance]
    horizon: int
    """The number of bids in a typical episode."""
    validation: list[Scenario]
    scenario: Scenario | None
    """None for the mix, whose instances differ in layout."""
    arguments: list[str] | None
    """The command line's words for it, or None for a Python object that no file defines."""
    seen: Mapping[str, Any] = field(default_factory=dict)
    """For the card: its `content` and `family`, and the `rows` or the `periods` of a log that are trained on."""
    key_without_costs: str | None = None
    """What a checkpoint of release 0.1.0 holds in place of a transport log's `key`."""
    periods: Periods | None = None
    """The periods of a log that are trained on."""

    @property
    def record(self) -> dict[str, Any]:
        """What an agent's card says of it."""
        return {"name": self.name, "key": self.key, **self.seen}

    @property
    def is_log(self) -> bool:
        return "rows" in self.seen or "periods" in self.seen

    def single(self) -> Scenario:
        """The one scenario, for an algorithm that needs one layout."""
        if self.scenario is None:
            raise OLPError("only pricenet, generalist and forecaster can train on the mix")
        return self.scenario

    def varies(self, rng: np.random.Generator) -> bool:
        """Whether there is something to learn within an episode: its first half foretells its second."""
        if self.scenario is None or self.is_log:
            return True
        draws = (self.draw(rng) for _ in range(_PROBES))
        halves = np.array([[_unit_price(d, slice(d.n // 2)), _unit_price(d, slice(d.n // 2, d.n))] for d in draws])
        first, second = (halves - halves.mean(axis=0)).T
        return bool(first @ second > 0.45 * np.linalg.norm(first) * np.linalg.norm(second))


def _unit_price(instance: Instance, rows: slice) -> float:
    (first, last, _), offers = rows.indices(instance.n), instance.layout.offers
    return float(instance.bids[rows].sum() / (abs(instance.bundles[first * offers : last * offers]).sum() or 1.0))


def source_of(scenario: Any, holdout: float | None = None, **options: Any) -> Source:
    """The source for `mix`, or for anything that `load_scenario` takes."""
    if isinstance(scenario, str) and scenario in ("mix", *MIXES):
        build(lambda: None, options, "the mix")  # it takes no options
        name = MIX if scenario == "mix" else scenario
        mix = MIXES[name]
        validation = [mix(np.random.default_rng(seed)) for seed in validation_seeds(48)]
        source = Source(name, name, lambda rng: mix(rng).draw(rng), 1000, validation, None, ["--scenario", name])
    else:
        source = _source_of_scenario(load_scenario(scenario, **options), holdout)
    if holdout is not None and not source.is_log:
        raise OLPError("--holdout is for a log; other scenarios have fresh episodes for evaluation")
    return source


def _source_of_scenario(scenario: Scenario, holdout: float | None) -> Source:
    flags, seen = arguments_for(scenario) or {}, dict[str, Any](content=scenario.content)
    seen |= {"family": scenario.family} if scenario.family else {}
    former = scenario.logged.log.digest_without_costs if scenario.logged.log else None
    if scenario.logged.log or scenario.logged.periods:
        flags["holdout"] = number("holdout", HOLDOUT if holdout is None else holdout, 0, 0.99)
    periods = None
    if scenario.logged.log:
        scenario, seen["rows"] = training_part(scenario, scenario.logged.log, flags["holdout"])
    elif scenario.logged.periods:
        scenario, periods, seen["periods"] = training_periods(scenario, scenario.logged.periods, flags["holdout"])
    arguments = _arguments(flags) if "scenario" in flags else None
    name, key, horizon = scenario.name, scenario.key, scenario.outline.horizon
    return Source(name, key, scenario.draw, horizon, [scenario], scenario, arguments, seen, former, periods)


def _arguments(flags: dict[str, Any]) -> list[str]:
    spec, holdout = flags["scenario"], flags.pop("holdout", None)
    path = code_parts(spec)[0] if is_code(spec) else spec
    words = scenario_words(flags | {"scenario": _shown_path(path, is_code(spec)) + spec.removeprefix(path)})
    return words if holdout is None else [*words, "--holdout", format_value(holdout)]


def _shown_path(path: str, is_program: bool) -> str:
    """A card may be published, so its paths start from the working folder. Data from elsewhere goes by its name."""
    if not os.path.isabs(path):
        return path
    if is_program or Path(path).is_relative_to(Path.cwd()):
        with suppress(ValueError):  # it is on another drive
            return Path(os.path.relpath(path)).as_posix()
    return Path(path).name
