"""Makes one row of the rows that the agents of a folder of training seeds have earned."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from olp_gym.core import informed
from olp_gym.policies.recipe import Recipe
from olp_gym.policies.seed_folders import doubts
from olp_gym.results import Numbers, Result, Skipped


def one_row(recipe: Recipe, rows: Sequence[Result | Skipped]) -> Result | Skipped:
    """The row of a policy, from those of its `agents`. It has numbers only if every one of them has."""
    if not recipe.training_seeds:
        return rows[0]
    by_seed = dict(zip(recipe.training_seeds, rows, strict=True))
    faults = _told({seed: row.reason if isinstance(row, Skipped) else row.error for seed, row in by_seed.items()})
    played = [row for row in rows if isinstance(row, Result)]
    if not played:
        return Skipped(rows[0].scenario, recipe.label, faults)
    first, knows = played[0], max((row.knows for row in played), key=informed)
    if any(isinstance(row, Skipped) or row.error is not None for row in rows):
        kept = "policy_kind", "policy_spec", "scenario_source", "versions", "entry", "varied"
        origin = {name: getattr(first, name) for name in kept}
        return Result(first.scenario, recipe.label, knows, [], Numbers(), Numbers(), error=faults, **origin)
    warnings = _told({seed: row.warning for seed, row in zip(by_seed, played, strict=True)})
    return replace(
        first,
        policy=recipe.label,
        knows=knows,
        revenue=Numbers(np.mean([row.revenue for row in played], axis=0).tolist()),
        turned_away=Numbers(np.mean([row.turned_away for row in played], axis=0).tolist()),
        bump_cost=Numbers(np.mean([row.bump_cost for row in played], axis=0).tolist()),
        training_seeds=list(by_seed),
        revenue_by_training_seed=[list(row.revenue) for row in played],
        warning="; ".join(filter(None, [warnings, *doubts(recipe)])) or None,
        parameters={key: _shared([row.parameters.get(key) for row in played]) for key in first.parameters},
        policy_checksum=recipe.checksum,
        seconds_per_decision=sum(row.seconds_per_decision or 0.0 for row in played) / len(played),
        ties=sum(row.ties for row in played),
    )


def _told(texts: Mapping[int, str | None]) -> str:
    """Each text once, after the seeds that it is about, unless it is about all."""
    about = defaultdict(list)
    for seed, text in texts.items():
        about[text].append(f"seed-{seed}")
    return "; ".join(f"{', '.join(seeds)}: " * (len(about) > 1) + text for text, seeds in about.items() if text)


def _shared(values: list[Any]) -> Any:
    return values[0] if values.count(values[0]) == len(values) else values
