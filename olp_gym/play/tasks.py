"""The unit of work of a comparison: one policy, or the optimum and greedy, on a batch of a scenario's episodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from olp_gym._jit.clock import seconds_running
from olp_gym.core import Instance
from olp_gym.lp.hindsight import Solution, hindsight
from olp_gym.play.episode import Episode
from olp_gym.play.loop import play
from olp_gym.play.scarcity import tally
from olp_gym.policies.attributes import knows_of, parameters_of, warning_of
from olp_gym.policies.lookup import load_policy
from olp_gym.policies.overbooking import overbooks
from olp_gym.policies.recipe import Recipe
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import NotApplicable, describe_error
from olp_gym.support.fingerprint import code_digest

Outcome = dict[str, Any]
"""What a task returns. JSON can hold it."""
_TRACE_POINTS, _TRACE_RESOURCES = 50, 10


@dataclass(frozen=True, eq=False)
class Task:
    """Without a `recipe`, the task finds the hindsight optimum and greedy's revenue."""

    scenario: Scenario
    seeds: Sequence[int]
    recipe: Recipe | None = None
    traced: bool = False
    shares_object: bool = False
    """Whether other tasks have the same policy object, so that this one must play a copy."""

    def run(self) -> Outcome:
        """Do the work. A policy's error is part of the outcome, and is not raised."""
        start = seconds_running()
        instances = [self.scenario.sample(seed) for seed in self.seeds]
        outcome = self._outcome(instances) | {"instance_checksums": [instance.checksum() for instance in instances]}
        return outcome | {"code": code_digest(), "took": seconds_running() - start}

    def _outcome(self, instances: Sequence[Instance]) -> Outcome:
        if self.recipe is None:
            solutions = [hindsight(instance) for instance in instances]
            return {
                "optimum": [solution.value for solution in solutions],
                "tally": tally(solutions, [each.capacity for each in instances]) if self.scenario.resources else None,
                "greedy": play(load_policy("greedy"), self.scenario, self.seeds, instances).revenue.tolist(),
                "ceiling": [_ceiling(*pair) for pair in zip(instances, solutions, strict=True)],
            }
        try:
            with (self.recipe.copy() if self.shares_object else self.recipe).in_use() as policy:
                played = play(policy, self.scenario, self.seeds, instances, int(self.traced), self.recipe.label)
                checksum, has_outcomes = getattr(policy, "checksum", None), instances[0].outcomes is not None
                return {
                    "revenue": played.revenue.tolist(),
                    "seconds": played.seconds,
                    "decisions": sum(instance.n for instance in instances),
                    "ties": played.ties,
                    "turned_away": played.bumped["bookings"].tolist() * has_outcomes,
                    "bump_cost": played.bumped["cost"].tolist() * has_outcomes,
                    "overbooks": has_outcomes and overbooks(policy),
                    "knows": knows_of(policy),
                    "warning": warning_of(policy),
                    "parameters": parameters_of(policy),
                    "checksum": str(checksum) if checksum else None,
                    "trace": _thinned(played.traces[0], instances[0].capacity) if self.traced else None,
                }
        except NotApplicable as reason:
            return {"skipped": str(reason)}
        except (Exception, SystemExit) as error:
            return {"error": describe_error(error)}


def _ceiling(instance: Instance, solution: Solution) -> float:
    """The most that a policy can earn. The optimum is certified to 1e-6 at worst, and bids may cancel in a sum."""
    money = np.abs(instance.bids).sum() + (np.abs(instance.outcomes.bids).sum() if instance.outcomes else 0.0)
    return solution.value + 1e-5 * abs(solution.value) + 1e-9 * float(money)


def _thinned(episode: Episode, capacity: Any) -> dict[str, Any]:
    """An episode at a few steps, for its first resources, rounded for plots."""
    steps = np.unique(np.linspace(0, len(episode.rewards) - 1, _TRACE_POINTS).round().astype(int))
    remaining = episode.remaining[steps] / np.where(capacity > 0, capacity, 1.0)

    def rounded(values: Any) -> list[float | None]:
        return [float(f"{value:.4g}") if np.isfinite(value) else None for value in values]

    return {
        "bids": (steps + 1).tolist(),
        "revenue": rounded(episode.rewards.cumsum()[steps]),
        "stock": [rounded(row) for row in remaining.T[:_TRACE_RESOURCES]],
        "prices": None if episode.prices is None else [rounded(r) for r in episode.prices[steps].T[:_TRACE_RESOURCES]],
    }
