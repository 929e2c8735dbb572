"""The settings that a suite holds for its tuned policies, so that neither a run nor `verify` has to search for them.

They are what `tune=true` finds. A file in `tuned/` has a line of JSON for each scenario and tuned policy, with the
fields of a `Tuning`, or with the reason why the policy cannot be tuned there. `olp-gym tune` prints such a file.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from olp_gym.leaderboard.suites import Suite
from olp_gym.play.entrants import Tuning, at_settings
from olp_gym.play.plan import Match
from olp_gym.support import OLPError


def with_held_settings(match: Match, suite: Suite | None) -> Match:
    """The match with the suite's own tuned policies at their settings, if its episodes are those of the suite."""
    name = match.scenario.name
    if suite is None or not suite.tuned or list(match.seeds) != list(range(suite.episodes.get(name, 0))):
        return match
    entrants, left_out, own = list(match.entrants), dict(match.left_out), suite.recipes()
    for place, entrant in enumerate(match.entrants):
        label = entrant.recipe.label
        if entrant.recipe not in own or (held := _held(suite.tuned).get((name, label))) is None:
            continue
        if isinstance(held, str):
            left_out[label] = held
        else:
            entrants[place] = replace(at_settings(entrant.recipe, held.settings), tuning=held)
    return match._replace(entrants=entrants, left_out=left_out)


def as_lines(tuned: Sequence[Match], suite: Suite) -> Iterator[str]:
    """The file of a suite whose matches have been tuned."""
    for match in tuned:
        name = match.scenario.name
        for entrant in match.entrants:
            label = entrant.recipe.label
            if entrant.error:
                raise OLPError(f"{label} on {name}: {entrant.error}")
            if label not in suite.left_out.get(name, {}):
                found = entrant.tuning._asdict() if entrant.tuning else {"refused": match.left_out[label]}
                yield json.dumps({"scenario": name, "policy": label} | {k: v for k, v in found.items() if v})


@cache
def _held(file: str) -> dict[tuple[str, str], Any]:
    lines = map(json.loads, (Path(__file__).parent / "tuned" / file).read_text().splitlines())
    return {(line.pop("scenario"), line.pop("policy")): line.get("refused") or Tuning(**line) for line in lines}
