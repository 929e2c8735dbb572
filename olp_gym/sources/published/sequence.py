"""The scenario of a published file that holds one sequence of bids."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from olp_gym.core import Instance
from olp_gym.logs.assemble.report import tell
from olp_gym.logs.read.numbers import MARKS
from olp_gym.scenarios.log import Log, part_of
from olp_gym.scenarios.scenario import Scenario, replay_log
from olp_gym.support import Array, choice, flag

BidSequence = tuple[Instance, Array, list[str]]
"""The bids of a file, the line at which each stands, and the names of the resources."""


def sequence_scenario(
    read: Callable[[Path, str, str | None, str | None, bool], BidSequence],
    path: Path,
    text: str,
    name: str,
    encoding: str | None,
    /,
    rows: str | None = None,
    order: str = "given",
    integral: bool = True,
    decimal: str | None = None,
) -> Scenario:
    """Plays the `rows` of the bids that `read` finds, as those of a log, with capacity in proportion."""
    mark = decimal and choice("decimal", decimal, MARKS)
    whole, lines, resources = read(path, text, encoding, mark, flag("integral", integral))
    part, instance, key = part_of(rows, whole.n), whole, whole.checksum()
    if (count := part.stop - part.start) < whole.n:
        instance = whole.select(part, whole.capacity * count / whole.n)
        tell(name, [f"these are {count:,} of its {whole.n:,} bids, with capacity in proportion"])
    before = partial(whole.select, slice(part.start)) if part.start else None
    return replay_log(name, Log(instance, order, key, part.start, lines[part], resources, key, before=before))
