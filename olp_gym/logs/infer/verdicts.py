"""Judges by its name and its values whether a column that the user did not name is a resource."""

from typing import NamedTuple

import numpy as np

from olp_gym.logs.infer import names, patterns
from olp_gym.logs.read import Column, names_bid
from olp_gym.support import Array

_TOO_FEW_TO_TELL = 10  # rows, in which a column may be in order by chance


class Verdict(NamedTuple):
    why_not: str | None = None
    """Why the column is no resource, or None if it is one."""
    in_doubt: bool = False
    revised: bool = False
    """Whether release 0.1.0 may have judged otherwise."""


def judge(column: Column, leftmost: bool) -> Verdict:
    """A sure sign, or two that agree, leave a column out. A weak sign alone leaves it in doubt."""
    words = names.words(column.name)
    if column.words > column.numbers or (column.first_word and not column.numbers):
        return _judge_text(column, words)
    every = column.values(column.marks[0]) if column.marks else np.array(column.some_numbers)
    values = every[np.isfinite(every)]
    if names.DATE.search(words) or names.ID.search(words):
        return _judge_date_or_id(words, values)
    if not column.numbers:
        return Verdict("empty")
    if names_bid(column.name, None):
        return Verdict("named like the bids")
    if column.marks and (plain := patterns.reason_to_ignore(every, leftmost)):
        by_chance = len(values) < _TOO_FEW_TO_TELL and _names_an_amount(words)
        return Verdict(revised=True) if by_chance else Verdict(plain)
    if not len(values) or _names_an_amount(words):
        return Verdict()
    if reason := _no_amount(words, values):
        return Verdict(reason, revised=True)
    doubt = _doubt(words, values)
    return Verdict(doubt, in_doubt=bool(doubt), revised=bool(doubt))


def _judge_text(column: Column, words: str) -> Verdict:
    if column.is_boolean:
        return Verdict("true or false; name it to count TRUE as 1", revised=True)
    hint = "; name it to read its units" if column.quantities else ""
    return Verdict("a date" if names.DATE.search(words) else f"not numbers{hint}")


def _names_an_amount(words: str) -> bool:
    others = (names.MOMENT, names.CODE, names.FLAG, names.TRAIT)
    return bool(names.AMOUNT.search(words)) and not any(pattern.search(words) for pattern in others)


def _judge_date_or_id(words: str, values: Array) -> Verdict:
    """A column that is named like a date or an id may still hold counts, as `rooms_no` does."""
    if len(values) and patterns.are_small_counts(values) and not patterns.follows_the_rows(values):
        mixed = values.min() < values.max() and not patterns.is_ordered(values)
        counted = names.NUMBERED.search(words) and names.AMOUNT.search(words) and not names.DATE.search(words)
        if names.MAYBE_COUNT.search(words) or (mixed and (words == "time" or counted)):
            return Verdict(revised=True)
    return Verdict("a date" if names.DATE.search(words) else "an id or index")


def _no_amount(words: str, values: Array) -> str | None:
    if names.MOMENT.search(words) or patterns.are_unix_times(values):
        return "a date"
    if (names.MAYBE_MOMENT.search(words) or names.TIME.search(words)) and patterns.follows_the_rows(values):
        return "a date"
    if names.CALENDAR.search(words) and patterns.is_whole(values) and 1900 <= values.min() <= values.max() <= 2100:
        return "a date"
    if names.CODE.search(words) and not patterns.are_small_counts(values):
        return "an id or index"
    if names.FLAG.search(words) and np.isin(values, (0, 1)).all():
        return "a flag"
    return None


def _doubt(words: str, values: Array) -> str | None:
    large = not patterns.are_small_counts(values)
    if names.TRAIT.search(words) or names.CODE.search(words) or (names.OWNER.search(words) and large):
        return "its name suggests that it describes the request"
    if names.CALENDAR.search(words) and patterns.is_whole(values) and values.min() >= 0 and 2 < values.max() <= 366:
        return "it may be a part of a date"
    if names.MAYBE_MOMENT.search(words) and (large or patterns.is_ordered(values)):
        return "its name suggests a time"
    if names.TIME.search(words) and len(values) > 3 and large and patterns.is_ordered(values):
        return "it is named like a time, and in order"
    return patterns.reason_to_doubt(values)
