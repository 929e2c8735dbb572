"""The part of a log that `--rows` selects."""

import re

from olp_gym.support.errors import OLPError

_ROWS = re.compile(r"(?:([0-9]{1,9})|([0-9]{1,3}(?:\.[0-9]+)?)%)?")


def part_of(rows: str | None, n: int) -> slice:
    """`FIRST:LAST`, as a Python slice of the bids; each end is a count or a percentage, or is left out."""
    ends = [_ROWS.fullmatch(end.strip()) for end in str(":" if rows is None else rows).split(":")]
    if len(ends) != 2 or not (ends[0] and ends[1]):
        raise OLPError(f"rows must be like 80%: or :500 or 100:200, got {rows!r}")
    first, last = (
        int(end[1]) if end[1] else round(n * float(end[2]) / 100) if end[2] else default
        for end, default in ((ends[0], 0), (ends[1], n))
    )
    if not first < last <= n:
        raise OLPError(f"rows {rows} are not within the log's {n:,} bids, or hold none")
    return slice(first, last)
