"""The matches that play a suite."""

import logging
import os
from collections.abc import Sequence

from olp_gym.leaderboard.suites import Suite
from olp_gym.leaderboard.suites.data_sets import DataFolder, is_data_set
from olp_gym.play.entrants import Entrant
from olp_gym.play.plan import Match
from olp_gym.policies.recipe import Recipe
from olp_gym.results import EVERY_POLICY, Rows, Skipped
from olp_gym.sources.load import load_scenario
from olp_gym.support import OLPError

log = logging.getLogger("olp_gym")


def suite_matches(
    suite: Suite, entrants: list[Entrant], data: str | os.PathLike[str] | None
) -> tuple[list[Match], list[Skipped]]:
    """A match for each scenario, and the scenarios whose data is missing."""
    folder, matches, missing = DataFolder(data), [], []
    for name, count in suite.episodes.items():
        try:
            scenario = folder.load(name) if is_data_set(name) else load_scenario(name)
        except OLPError as error:
            if not is_data_set(name):
                raise
            log.warning("%s is skipped: %s", name, error)
            missing.append(Skipped(name, EVERY_POLICY, str(error)))
        else:
            matches.append(Match(scenario, range(count), entrants, suite.left_out.get(scenario.name, {})))
    if not matches:
        remedy = "name its folder with --data, or install olp-gym[data]"
        raise OLPError(f"none of the data of {suite.name} is here: {remedy}")
    return matches, missing


def without_stored(matches: Sequence[Match], stored: Rows, suite: Suite, added: Sequence[Recipe]) -> list[Match]:
    """The matches without the suite's own policies, wherever its `stored` board has them on the very same instances."""
    if stored.suite != suite.name:
        return list(matches)
    own, shorter = {each.label: each.version for each in suite.recipes() if each not in added}, []
    for match in matches:
        name, checksums = match.scenario.name, [match.scenario.sample(seed).checksum() for seed in match.seeds]
        rows = [row for row in stored if row.scenario == name and row.instance_checksums == checksums]
        done = {row.policy for row in rows if row.policy in own and row.policy_version == own[row.policy]}
        done |= {row.policy for row in stored.skipped if rows and row.scenario == name and row.policy in own}
        shorter.append(match._replace(entrants=[each for each in match.entrants if each.recipe.label not in done]))
    return shorter
