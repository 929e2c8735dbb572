"""The corrections that change numbers which an earlier release stored, so that `verify` can name the cause."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from olp_gym.leaderboard.result import Result
from olp_gym.logs.infer.roles import DoubtfulColumns
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.errors import OLPError


class Correction(NamedTuple):
    last_wrong: str
    """The last release with the fault."""
    cause: str
    explains: Callable[[Result, Result, Scenario], bool]
    """Whether it may be why the stored row differs from the fresh one."""
    refusals: tuple[type[OLPError], ...] = ()
    """The errors with which it refuses what that release read."""

    def __str__(self) -> str:
        return f"a correction after {self.last_wrong}: {self.cause}"


def _sampled_its_own_bids(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    return scenario.order == "shuffle" and _sampled(stored, fresh)


def _sampled(stored: Result, fresh: Result) -> bool:
    is_trained = stored.policy_kind == "agent" or "algorithm" in stored.parameters
    return stored.knows == "distribution" and not is_trained and stored.revenue != fresh.revenue


def _sampled_by_own_seed(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    return scenario.order != "shuffle" and stored.policy_kind != "name" and _sampled(stored, fresh)


def _mislabelled(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    return {stored.knows, fresh.knows} == {"other-scenarios", "distribution"}


def _model_was_guessed(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    is_model = stored.policy_kind in ("object", "file") and set(stored.parameters) <= {"algorithm"}
    return is_model and stored.knows == "distribution" and stored.revenue != fresh.revenue


def _had_other_columns(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    return scenario.log is not None and scenario.log.revised and stored.instance_checksums != fresh.instance_checksums


def _claimed_other_scenarios(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    return (stored.knows, fresh.knows) == ("other-scenarios", "distribution")


CORRECTIONS = (
    Correction(
        "0.1.0",
        "the sampler of a shuffled file gave away the bids to be played, and now draws with replacement",
        _sampled_its_own_bids,
    ),
    Correction("0.1.0", "a sampler that was given a small seed drew the episode of that seed", _sampled_by_own_seed),
    Correction(
        "0.1.0", "what an agent knows was decided by the scenario's spelling, and not its content", _mislabelled
    ),
    Correction("0.1.0", "a user's model was played without its wrappers, statistics or memory", _model_was_guessed),
    Correction(
        "0.1.0",
        "a log's times, codes or flags were taken for resources, or its counts for dates or ids",
        _had_other_columns,
        (DoubtfulColumns,),
    ),
    Correction(
        "0.2.0",
        "a user's model was classed `other-scenarios` on one that it may have trained on",
        _claimed_other_scenarios,
    ),
    Correction("0.2.0", "the wrappers of a model that trained in other processes were guessed", _model_was_guessed),
)


def corrections(stored: Result, fresh: Result, scenario: Scenario) -> Iterator[str]:
    """The corrections since the release of the `stored` row that may explain why the `fresh` one differs."""
    for correction in CORRECTIONS:
        if stored.versions.get("olp-gym") == correction.last_wrong and correction.explains(stored, fresh, scenario):
            yield str(correction)


def refusing_corrections(stored: Result, error: OLPError) -> Iterator[str]:
    """The corrections since the release of the `stored` row that refuse its scenario with this `error`."""
    for correction in CORRECTIONS:
        if stored.versions.get("olp-gym") == correction.last_wrong and isinstance(error, correction.refusals):
            yield str(correction)
