"""Where training gets its episodes: one scenario, or the generalist's mix."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents.training.holdout import HOLDOUT, training_part, training_periods
from agents.training.mix import MIXES
from agents.training.seeds import validation_seeds
from olp_gym.core.instance import Instance
from olp_gym.scenarios.load import load_scenario
from olp_gym.scenarios.periods import Periods
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.checks import build, number
from olp_gym.support.errors import OLPError
from olp_gym.support.specs import format_value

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
    arguments: list[str]
    """The command line's words for it. A file goes by its name, without its folder."""
    seen: Mapping[str, Any] = field(default_factory=dict)
    """For the card: its `content`, and the `rows` or the `periods` of a log that are trained on."""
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
        source = _source_of_mix(MIX if scenario == "mix" else scenario)
    else:
        source = _source_of_scenario(load_scenario(scenario, **options), holdout)
    if holdout is not None and not source.is_log:
        raise OLPError("--holdout is for a log; other scenarios have fresh episodes for evaluation")
    return source


def _source_of_mix(name: str) -> Source:
    mix = MIXES[name]
    validation = [mix(np.random.default_rng(seed)) for seed in validation_seeds(48)]
    return Source(name, name, lambda rng: mix(rng).draw(rng), 1000, validation, None, ["--scenario", name])


def _source_of_scenario(scenario: Scenario, holdout: float | None) -> Source:
    flags, seen = dict(scenario.source or {"scenario": scenario.name}), dict[str, Any](content=scenario.content)
    flags["scenario"] = Path(flags["scenario"]).name
    former = scenario.log.digest_without_costs if scenario.log else None
    if scenario.log or scenario.periods:
        flags["holdout"] = number("holdout", HOLDOUT if holdout is None else holdout, 0, 0.99)
    periods = None
    if scenario.log:
        scenario, seen["rows"] = training_part(scenario, scenario.log, flags["holdout"])
    elif scenario.periods:
        scenario, periods, seen["periods"] = training_periods(scenario, scenario.periods, flags["holdout"])
    arguments = [word for key, value in flags.items() for word in _words(key, value)]
    name, key, horizon = scenario.name, scenario.key, scenario.outline.horizon
    return Source(name, key, scenario.draw, horizon, [scenario], scenario, arguments, seen, former, periods)


def _words(key: str, value: Any) -> list[str]:
    flag = f"--{key.replace('_', '-')}"
    return [flag] * value if isinstance(value, bool) else [flag, format_value(value)]
