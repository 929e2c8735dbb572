"""One board from stored results. Nothing is played, and nothing that the results name is run."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from olp_gym.leaderboard.store import by_scenario
from olp_gym.results import EVERY_POLICY, Result, Rows
from olp_gym.support import OLPError

_TOLERANCE = 1e-9
_OF_THE_RUN = {"seconds_per_decision", "versions", "policy_spec", "scenario_source", "trace", "notes"}
_OF_THE_RUN |= {"backtest", "floor", "varied"}
"""What may differ between two runs of one row."""
_NUMBERS = "revenue", "revenue_by_training_seed", "optimum", "greedy"


def merged(sources: Mapping[str, Rows]) -> Rows:
    """The rows of all the `sources`, which have names for the errors. A row that several have is kept once."""
    rows: dict[tuple[str, str], tuple[str, Result]] = {}
    of_scenario: dict[str, tuple[str, Result]] = {}
    of_name: dict[str, tuple[str, Result]] = {}
    for source, row in ((source, row) for source, stored in sources.items() for row in stored):
        if row.error is None:
            other, first = of_scenario.setdefault(row.scenario, (source, row))
            if difference := _other_instances(first, row):
                raise OLPError(
                    f"{row.policy} in {source} and {first.policy} in {other} were not played on the same instances of "
                    f"{row.scenario}: their {difference} differ. Play one of them again, as the other was"
                )
        other, first = rows.setdefault((row.scenario, row.policy), (source, row))
        differences = _differences(first, row, (each.name for each in fields(Result) if each.name not in _OF_THE_RUN))
        if not differences:
            other, first = of_name.setdefault(row.policy, (source, row))
            differences = ["policy"] * (other != source and _who(first) != _who(row))
        if differences:
            raise OLPError(
                f"{other} and {source} have two different rows of the name {row.policy} on {row.scenario}: they "
                f"differ in their {differences[0]}. Give one of them another name"
            )
    kept = [row for _, row in rows.values()]
    played = {*rows, *((scenario, EVERY_POLICY) for scenario, _ in rows)}
    skipped = {(row.scenario, row.policy): row for stored in sources.values() for row in stored.skipped}
    suites = {stored.suite for stored in sources.values()} - {None}
    largest_first = (row for stored in sorted(sources.values(), key=len, reverse=True) for row in stored)
    left_out = [row for pair, row in skipped.items() if pair not in played]
    return Rows(by_scenario(kept, largest_first), left_out, suites.pop() if len(suites) == 1 else None)


def _other_instances(first: Result, row: Result) -> str | None:
    """What shows that. Rows without checksums cannot show the opposite."""
    if first is not row and not row.instance_checksums:
        return "checksums are missing, so they may"
    return next(iter(_differences(first, row, ["seeds", "instance_checksums", "optimum", "greedy"])), None)


def _differences(first: Result, second: Result, names: Iterable[str]) -> list[str]:
    def agree(name: str, a: Any, b: Any) -> bool:
        if name not in _NUMBERS:
            return bool(a == b)
        return np.shape(a) == np.shape(b) and np.allclose(a, b, _TOLERANCE, _TOLERANCE * max(first.optimum, default=0))

    return [name.replace("_", " ") for name in names if not agree(name, getattr(first, name), getattr(second, name))]


def _who(row: Result) -> Any:
    """What one name must stand for on every scenario."""
    return row.policy_version, row.entry and {**row.entry, "steps": None, "curve": None}
