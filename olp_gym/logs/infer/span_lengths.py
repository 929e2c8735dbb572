"""Recognises a column that only repeats how long each span is."""

import re

import numpy as np

from olp_gym.logs.infer import names
from olp_gym.logs.read import DAY, HOUR, MINUTE, WEEK, Column
from olp_gym.support import Array

OWN_LENGTH = "the span's own length"
_UNITS = (1e-3, 1, MINUTE, HOUR, DAY, WEEK, 30.436875 * DAY, 365.2425 * DAY)
_SURELY = re.compile(r"^((no|num|number|total|stays?|of|in|week|weekend|weekday) )*nights( stayed| booked)?$|of stay$")
_LIKELY = re.compile(
    r"\b(nights?|days?|hours?|hrs|minutes?|mins?|seconds?|secs?|weeks?|months?|years?|duration|length|los|stay|term"
    r"|elapsed\w*|(run|wall)? ?time|dauer|nächte|tage|nuits|jours|noches|días)\b"
)
_MOSTLY = 0.8


def is_own_length(column: Column, lengths: Array) -> bool:
    """Its name says so; or suggests it, and most values agree; or says nothing, and many different values agree."""
    words = names.words(column.name)
    if not column.marks or not column.numbers:
        return False
    if _SURELY.search(words):
        return True
    values = column.values(column.marks[0])
    known = ~np.isnan(values)
    values, lengths = values[known], lengths[known]
    if _LIKELY.search(words):
        if names.AMOUNT.search(_LIKELY.sub("", words)):  # such as `gpu_hours`, where most jobs have one
            return False
        return any(_agree(values, lengths, unit, 1).mean() >= _MOSTLY for unit in _UNITS)
    is_telling = len(np.unique(values)) >= 3 and not names.AMOUNT.search(words)
    return is_telling and any(_agree(values, lengths, unit, 0.5).all() for unit in _UNITS)


def _agree(values: Array, lengths: Array, unit: float, slack: float) -> Array:
    """A length may be rounded either way, or count both its first and its last day. A unit that dwarfs it is none."""
    counts = lengths / unit
    if np.median(counts) < 0.5:
        return np.asarray(np.abs(values - counts) <= 0.05 * counts + 0.005 * (counts > 0.01))
    gaps = values - counts
    is_inclusive = unit == DAY and np.median(gaps) == 1
    return np.asarray(np.abs(gaps - is_inclusive) < slack - 1e-6)
