"""Enters a price policy under the other tie rules, on the scenarios where it meets ties."""

import re
from collections.abc import Sequence
from dataclasses import replace

from olp_gym.core import TIES
from olp_gym.play.entrants import Entrant, enter
from olp_gym.play.plan import Match
from olp_gym.results import Result, Rows


def other_tie_rules(matches: Sequence[Match], played: Rows) -> list[Match]:
    """The further matches to play. A policy that met no tie would only repeat itself under another rule."""
    rows, further = {(row.scenario, row.policy): row for row in played}, []
    for match in matches:
        variants = [
            variant
            for entrant in match.entrants
            for variant in _variants(entrant, rows.get((match.scenario.name, entrant.recipe.label)))
            if (match.scenario.name, variant.recipe.label) not in rows
        ]
        further += [match._replace(entrants=variants)] * bool(variants)
    return further


def _variants(entrant: Entrant, row: Result | None) -> list[Entrant]:
    recipe = entrant.recipe
    if recipe.is_users_code or recipe.entry:
        return []
    if row is None or not row.ties or "ties" in recipe.options or "ties" not in row.parameters:
        return []
    return enter(recipe.with_option("ties", ties) for ties in TIES if ties != row.parameters["ties"])


def with_distinct(played: Rows, further: Rows) -> Rows:
    """`played`, and those of the `further` rows whose tie rule changes the result."""
    rows = list(played)
    for row in further:
        here = (other for other in rows if other.scenario == row.scenario)
        siblings = [other for other in here if plain_policy(other.policy) == plain_policy(row.policy)]
        if all(row.revenue != other.revenue for other in siblings):
            rows.append(row)
    return replace(played, results=rows, skipped=played.skipped + further.skipped)


def plain_policy(label: str) -> str:
    """The label without the tie rule at its end."""
    return re.sub(r"[:,]ties=\w+$", "", label)
