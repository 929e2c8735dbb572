"""What the values of a column suggest: dates, ids and codes, or small counts."""

import numpy as np

from olp_gym.logs.read.dates import EXCEL_DAYS, is_yyyymmdd, within
from olp_gym.support import Array

_UNIX_TIMES = tuple((6e8 * scale, 2.5e9 * scale) for scale in (1, 1e3, 1e6, 1e9))  # seconds to nanoseconds
_LARGEST_COUNT = 20
_SAMPLE = 2_000


def is_whole(values: Array) -> bool:
    return bool((values == np.floor(values)).all())


def is_ordered(values: Array) -> bool:
    """Whether they only rise or only fall, and are not all the same."""
    steps = np.diff(values)
    return bool((steps > 0).any() != (steps < 0).any())


def are_small_counts(values: Array) -> bool:
    """Whether they are small whole numbers that repeat, or are too few to."""
    if values.min() < 0 or values.max() > _LARGEST_COUNT or not is_whole(values):
        return False
    return len(values) < 6 or len(np.unique(values)) < len(values)


def reason_to_ignore(values: Array, leftmost: bool) -> str | None:
    """Why a column with no empty cell is plainly no amount, or None if it may be one."""
    if len(values) < 3 or not np.isfinite(values).all():
        return None
    whole, steps = is_whole(values), np.diff(values)
    if whole and (leftmost or len(values) >= 6) and (steps == 1).all():
        return "counts the rows"
    like_times = any(within(values, bounds) for bounds in (EXCEL_DAYS, *_UNIX_TIMES[:2])) and is_ordered(values)
    if like_times or (within(values, (1e7, 1e8)) and is_yyyymmdd(values).all()):
        return "looks like dates"
    return "looks like an id" if whole and len(values) >= 10 and _are_serial_numbers(values, steps) else None


def _are_serial_numbers(values: Array, steps: Array) -> bool:
    """Whether they strictly rise or fall, or are a run of consecutive numbers in any order."""
    if (steps > 0).all() or (steps < 0).all():
        return True
    return bool(values.min() >= 0 and np.ptp(values) + 1 == len(values) == len(np.unique(values)))


def are_unix_times(values: Array) -> bool:
    """Whether they are Unix times, in any order. Sizes in bytes are as large, but are round or spread more widely."""
    low, high = values.min(), values.max()
    for first, last in _UNIX_TIMES:
        if first <= low and high <= last and high - low < 0.25 * low:
            seconds = values[:_SAMPLE] / (first / _UNIX_TIMES[0][0])
            return bool((seconds % 2**16).any() and (seconds % 10**6).any())
    return False


def follows_the_rows(values: Array) -> bool:
    """Whether they rise or fall with the rows, wholly, nearly or in runs, and too steadily for chance."""
    steps = np.diff(values)
    fewer, more = sorted((int((steps > 0).sum()), int((steps < 0).sum())))
    if not fewer:
        return more >= 7 or (more >= 3 and len(values) >= 30)
    sample = values[:: -(-len(values) // _SAMPLE)]
    _, distinct, counts = np.unique(sample, return_inverse=True, return_counts=True)
    if len(counts) < 10:
        return False
    ranks = (counts.cumsum() - counts / 2)[distinct]
    return (more >= 20 and more >= 9 * fewer) or abs(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]) > 0.9


def reason_to_doubt(values: Array) -> str | None:
    """Why the values may be no amounts."""
    if follows_the_rows(values):
        return "it rises or falls with the rows, as a time does"
    low, high, head = values.min(), values.max(), values[:_SAMPLE]
    if len(values) < 3 or not (head % 10).any() or not (head % 64).any():
        return None
    whole = is_whole(head)
    if whole and low >= 1950 and high <= 2040:
        return "its values look like years"
    if low >= 10_000 and high - low < 0.05 * low and (low < high or low >= 1e6):
        return "its values are large and close together, as times or codes are"
    if whole and high >= 1e15:
        return "its values look like ids"
    long = low >= 100_000 or 10_000 <= low <= high < 100_000
    if whole and long and len(head) >= 10 and 1 < len(np.unique(head)) <= len(head) / 2:
        return "its values look like codes"
    return None
