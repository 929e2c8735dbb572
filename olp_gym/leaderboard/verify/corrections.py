"""The corrections that change numbers which an earlier release stored, so that `verify` can name the cause."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from olp_gym.logs.assemble.durations import OF_THE_CALENDAR, MonthsNeedDates
from olp_gym.logs.assemble.grid import MonthsOrMinutes
from olp_gym.logs.infer.roles import DoubtfulColumns
from olp_gym.logs.infer.span_lengths import OWN_LENGTH
from olp_gym.logs.read.frames import SHORT_FLOATS
from olp_gym.logs.read.quantities import BINARY_UNITS
from olp_gym.logs.read.workbook import MERGED, UncomputedFormulas
from olp_gym.results import Result
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support import OLPError


class Correction(NamedTuple):
    cause: str
    explains: Callable[[Result, Result, Scenario], bool]
    """Whether it may be why the stored row differs from the fresh one."""
    refusals: tuple[type[OLPError], ...] = ()
    """The errors with which it refuses what that release read."""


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


def _is_live_model(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    is_model = stored.policy_kind in ("object", "file") and "algorithm" in stored.parameters
    return is_model and stored.revenue != fresh.revenue


def _had_other_columns(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    log = scenario.logged.log
    return log is not None and log.revised and stored.instance_checksums != fresh.instance_checksums


def _claimed_other_scenarios(stored: Result, fresh: Result, scenario: Scenario) -> bool:
    return (stored.knows, fresh.knows) == ("other-scenarios", "distribution")


def _is_read_with(note: str) -> Callable[[Result, Result, Scenario], bool]:
    """The test for a correction that a reader mentions in this `note` wherever it changes a cell."""
    return lambda stored, fresh, scenario: (
        stored.instance_checksums != fresh.instance_checksums and any(note in line for line in scenario.notes)
    )


CORRECTIONS = {  # under the last release with the fault, oldest first
    "0.1.0": [
        Correction(
            "the sampler of a shuffled file gave away the bids to be played, and now draws with replacement",
            _sampled_its_own_bids,
        ),
        Correction("a sampler that was given a small seed drew the episode of that seed", _sampled_by_own_seed),
        Correction("what an agent knows was decided by the scenario's spelling, and not its content", _mislabelled),
        Correction("a user's model was played without its wrappers, statistics or memory", _model_was_guessed),
        Correction(
            "a log's times, codes or flags were taken for resources, or its counts for dates or ids",
            _had_other_columns,
            (DoubtfulColumns,),
        ),
    ],
    "0.2.0": [
        Correction(
            "a user's model was classed `other-scenarios` on one that it may have trained on", _claimed_other_scenarios
        ),
        Correction("the wrappers of a model that trained in other processes were guessed", _model_was_guessed),
        Correction("a number of single precision, such as 0.1, was read as 0.1000000015", _is_read_with(SHORT_FLOATS)),
        Correction("a column with each span's own length was taken for a resource", _is_read_with(OWN_LENGTH)),
        Correction("a length in months or years was read as days", _is_read_with(OF_THE_CALENDAR), (MonthsNeedDates,)),
        Correction("a length under a header such as Night(s) was read as seconds", _is_read_with("(s) is read as")),
        Correction("on dates with no hours, 1m was read as a minute", lambda *_: False, (MonthsOrMinutes,)),
        Correction("the cells that a merged cell covers were read as empty", _is_read_with(MERGED)),
        Correction("in Slurm's amounts of memory, 1G was read as 1000M", _is_read_with(BINARY_UNITS)),
        Correction("a formula that was never computed was read as 0", lambda *_: False, (UncomputedFormulas,)),
    ],
    "0.3.0": [
        Correction("a user's model is now called on batches, where single precision rounds otherwise", _is_live_model),
    ],
}
_RELEASES = tuple(CORRECTIONS)
_SAME_GENERATOR = "a correction after 0.3.0: other options of its generator were taken for another scenario"


def class_correction(stored: Result, fresh: Result) -> str | None:
    """A note if an agent is now in the class `distribution`, which the release of the `stored` row could not tell."""
    is_agent = stored.policy_kind in ("name", "agent") and not stored.entry
    is_earlier = stored.versions.get("olp-gym") in _RELEASES[: _RELEASES.index("0.3.0") + 1]
    if is_agent and is_earlier and (stored.knows, fresh.knows) == ("other-scenarios", "distribution"):
        return f"it knows distribution, not other-scenarios, by {_SAME_GENERATOR}"
    return None


def corrections(stored: Result, fresh: Result, scenario: Scenario) -> Iterator[str]:
    """The corrections since the release of the `stored` row that may explain why the `fresh` one differs."""
    return (text for text, correction in _since(stored) if correction.explains(stored, fresh, scenario))


def refusing_corrections(stored: Result, error: OLPError) -> Iterator[str]:
    """The corrections since the release of the `stored` row that refuse its scenario with this `error`."""
    return (text for text, correction in _since(stored) if isinstance(error, correction.refusals))


def _since(stored: Result) -> Iterator[tuple[str, Correction]]:
    later = _RELEASES[_RELEASES.index(made) :] if (made := stored.versions.get("olp-gym")) in _RELEASES else ()
    return ((f"a correction after {last}: {each.cause}", each) for last in later for each in CORRECTIONS[last])
