"""The rows of a sweep, and how each policy's regret grows with the option that it varies."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from olp_gym.results.result import Result
from olp_gym.results.standings import ROUNDING
from olp_gym.results.statistics import Estimate, mean
from olp_gym.support import format_value


class Sweep(NamedTuple):
    scenario: str
    """Its name without the option."""
    option: str
    values: list[float]
    rows: dict[str, dict[float, Result]]
    """For each policy, its row at each value where it has one."""

    @property
    def title(self) -> str:
        return f"Regret against {self.option} on {self.scenario}"


def sweeps(rows: Iterable[Result]) -> list[Sweep]:
    found: dict[tuple[str, str], dict[str, dict[float, Result]]] = defaultdict(lambda: defaultdict(dict))
    values = defaultdict(set)
    for row in rows:
        if row.varied:
            values[key := (row.varied["of"], row.varied["option"])].add(row.varied["value"])
            found[key][row.policy] |= {row.varied["value"]: row} if row.error is None else {}
    return [Sweep(*key, sorted(values[key]), dict(policies)) for key, policies in found.items()]


def exponent(rows: Mapping[float, Result]) -> Estimate | None:
    """The least-squares slope of the logarithm of the mean regret against that of the value.

    It is None unless there are two values, and all values and mean regrets are above 0. The interval is the delta
    method's. The episodes of one seed may be alike at all values, so it takes them together.
    """
    played = list(rows.values())
    if len(played) < 2 or min(rows) <= 0 or any(x.regret.mean() <= ROUNDING * np.abs(x.optimum).mean() for x in played):
        return None
    logs, means = np.log(list(rows)), np.array([row.regret.mean() for row in played])
    weights = (logs - logs.mean()) / np.square(logs - logs.mean()).sum()
    slope = float(weights @ np.log(means))
    if len({(tuple(row.seeds), tuple(row.training_seeds)) for row in played}) > 1:
        return Estimate(slope)
    runs = slope + np.tensordot(weights / means, [np.subtract(row.optimum, row.runs) for row in played], 1)
    return mean(runs.mean(axis=0), runs)._replace(value=slope)


def is_varied(stored: Any) -> bool:
    """Whether a file's value has the shape of a row's `varied`."""
    texts, value = (stored.get("option"), stored.get("of")), stored.get("value")
    return all(isinstance(text, str) for text in texts) and type(value) in (int, float) and abs(value) < 1e300


def varied_in(scenario: str, option: str, value: float) -> dict[str, Any] | None:
    """The `varied` of rows on the scenario of this name. None unless the name has that value of the option."""
    found = re.search(rf"([:,]){re.escape(option)}={re.escape(format_value(value))}(,|$)", scenario)
    rest = found and scenario[: found.start()] + found[1] * bool(found[2]) + scenario[found.end() :]
    return {"option": option, "value": value, "of": rest} if found else None
