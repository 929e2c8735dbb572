"""The rows of a log that a scenario plays, and whether an agent was trained on any of them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from olp_gym.core import Instance
from olp_gym.support import Array, OLPError

_ROWS = re.compile(r"(?:([0-9]{1,9})|([0-9]{1,3}(?:\.[0-9]+)?)%)?")
_WINDOW, _SKETCH = 24, 64


@dataclass(frozen=True, eq=False)
class Log:
    instance: Instance
    """The rows in their given order."""
    order: str
    digest: str
    """The digest of the whole log, also where only some rows are played."""
    first: int
    """The index in the whole log of the instance's first bid."""
    rows: Array
    """The number in the file of each bid's row, or of its first one."""
    resources: list[str]
    digest_without_costs: str
    """What the cards and checkpoints of release 0.1.0 hold for a transport log. For any other it is `digest`."""
    revised: bool = False
    """Whether release 0.1.0 may have taken other columns for its resources."""
    before: Callable[[], Instance] | None = None
    """Gives the bids that the log has before these, if there are any."""

    def record(self, count: int) -> dict[str, Any]:
        """What an agent keeps to recognise the first `count` rows later, also within another file."""
        window = min(_WINDOW, count)
        hashes = _window_hashes(self.instance.select(slice(count)), window)
        sketch = np.unique(hashes[np.linspace(0, len(hashes) - 1, _SKETCH).astype(int)])
        rows = {"digest": self.digest, "first": self.first, "last": self.first + count}
        return rows | {"window": window, "sketch": [f"{value:x}" for value in sketch]}

    def is_source_of(self, record: dict[str, Any]) -> bool:
        """Whether the recorded rows were taken from this log."""
        return record["digest"] in (self.digest, self.digest_without_costs)

    def overlaps(self, record: dict[str, Any]) -> bool:
        """Whether any of these rows is among the recorded ones."""
        if self.is_source_of(record):
            return bool(self.first < record["last"] and record["first"] < self.first + self.instance.n)
        sketch = np.array([int(value, 16) for value in record["sketch"]], np.uint64)
        return bool(np.isin(sketch, _window_hashes(self.instance, record["window"])).any())


def part_of(rows: str | None, n: int, option: str = "rows", unit: str = "bids") -> slice:
    """The slice of `n` bids that `--rows FIRST:LAST` selects. Each end is a count or a percentage, or is left out."""
    ends = [_ROWS.fullmatch(end.strip()) for end in str(":" if rows is None else rows).split(":")]
    if len(ends) != 2 or not (ends[0] and ends[1]):
        raise OLPError(f"{option} must be like 80%: or :500 or 100:200, got {rows!r}")
    first, last = (
        int(end[1]) if end[1] else round(n * float(end[2]) / 100) if end[2] else default
        for end, default in ((ends[0], 0), (ends[1], n))
    )
    if not first < last <= n:
        raise OLPError(f"{option} {rows} are not within the log's {n:,} {unit}, or hold none")
    return slice(first, last)


def _window_hashes(instance: Instance, window: int) -> Array:
    """A hash of each run of `window` bids. It ignores demand, so the choice of columns does not matter."""
    offers = (instance.bids + 0.0).view(np.uint64).reshape(instance.n, -1)
    # An unused option adds nothing, so it does not matter how many options the other bids of a file have.
    bits = (offers * np.arange(1, 2 * offers.shape[1], 2, dtype=np.uint64)).sum(axis=1)
    hashes = np.zeros(max(instance.n - window + 1, 0), np.uint64)
    for offset in range(window if len(hashes) else 0):
        mixed = hashes ^ (hashes >> np.uint64(29)) ^ bits[offset : offset + len(hashes)]
        hashes = mixed * np.uint64(0x9E3779B97F4A7C15)
    return hashes
