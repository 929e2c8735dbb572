"""Lengths of time, such as `28d`, in seconds, and the names of moments."""

import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from olp_gym.support import Array

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86_400, 604_800
EPOCH = datetime(1970, 1, 1)
_UNITS = {
    WEEK: "w wk week weeks",
    DAY: "d day days night nights",
    HOUR: "h hr hrs hour hours",
    MINUTE: "min mins m minute minutes",
    1: "s sec secs second seconds",
    1e-3: "ms millis millisecond milliseconds",
    1e-6: "us microsecond microseconds",
    1e-9: "ns nanosecond nanoseconds",
}
SECONDS = {word: seconds for seconds, words in _UNITS.items() for word in words.split()}
_LONG_UNITS = {
    1: "mo mos mon mth mths month months monthly monate mois meses",
    3: "q quarter quarters quarterly",
    12: "y yr yrs year years yearly jahre",
}
MONTHS_IN = {word: months for months, words in _LONG_UNITS.items() for word in words.split()}
_LENGTH = re.compile(r"([0-9]{1,20}(?:\.[0-9]+)?)? ?([A-Za-z]*)")
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:cut]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for cut in (3, 4, None)}


def parse_length(given: Any, bare: float | None = None) -> float | None:
    """The seconds of `28d` or `90 min`, or None for anything else. A number alone is in units of `bare` seconds."""
    if isinstance(given, timedelta):
        return given.total_seconds()
    found = _LENGTH.fullmatch(str(given).strip())
    if not found or not found[1] or found[2] == "M":  # which is a month to pandas
        return None
    unit = SECONDS.get(found[2].lower()) if found[2] else bare
    return None if unit is None else round(float(found[1]) * unit, 9)


def parse_months(given: Any, bare: int | None = None) -> float | None:
    """The months of `quarter`, `36 months` or `2y`, or None. A number alone is in units of `bare` months."""
    found = _LENGTH.fullmatch(str(given).strip())
    if not found or not found[0]:
        return None
    unit = 1 if found[2] == "M" else MONTHS_IN.get(found[2].lower()) if found[2] else bare
    return None if unit is None else float(found[1] or 1) * unit


def month_index(seconds: Array | float) -> Array:
    """The month of each moment, counted from January 1970."""
    days = np.asarray(np.clip(seconds, -1e15, 1e15) // DAY).astype(np.int64)
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def month_start(index: Array) -> Array:
    """The seconds at which each month starts."""
    return np.asarray(index).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) * float(DAY)


def add_months(seconds: Array, months: Array) -> Array:
    """The same day and hour so many months later, or the last day of a shorter month. A fraction is of the next."""
    first = month_index(seconds)
    day, hour = np.divmod(seconds - month_start(first), DAY)

    def after(count: Array) -> Array:
        index = first + count.astype(np.int64)
        return np.minimum(month_start(index) + day * DAY, month_start(index + 1) - DAY) + hour

    whole, fraction = np.divmod(months, 1)
    return after(whole) + fraction * (after(whole + 1) - after(whole))


def length_text(seconds: float) -> str:
    """A length as text, in the largest unit up to a day that divides it."""
    unit = next((unit for unit in (DAY, HOUR, MINUTE) if seconds % unit == 0), 1)
    return f"{seconds / unit:.12g}{_UNITS[unit].split()[0]}"


def unit_in(name: str) -> float | None:
    """The unit that a header such as `nights` or `runtime (s)` names."""
    return next((SECONDS[word] for word in reversed(_words(name)) if word in SECONDS), None)


def months_in(name: str) -> int | None:
    """The months of the unit that a header such as `term_months` or `years` names."""
    words = (word for word in reversed(_words(name)) if len(word) > 1 and not word.endswith("ly"))
    return next((MONTHS_IN[word] for word in words if word in MONTHS_IN), None)


def _words(name: str) -> list[str]:
    """The `(s)` of `Night(s)` is a plural, and not seconds."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[a-z]+", re.sub(r"(minute|hour|night|day|week|month|year)\(s\)", r"\1", spaced))


def moment_text(seconds: float) -> str:
    """A moment in ISO form, without the zeros at its end."""
    return (EPOCH + timedelta(seconds=float(seconds))).isoformat(" ").removesuffix(":00").removesuffix(" 00:00")


def slot_names(count: int, seconds: float) -> list[str]:
    """Names such as `day 3` for `count` slots of this length, counted from 1."""
    word = {MINUTE: "minute", HOUR: "hour", DAY: "day", WEEK: "week"}.get(round(seconds), "slot")
    return [f"{word} {slot}" for slot in range(1, count + 1)]


def unit_name(seconds: float) -> str:
    """The plural name of a unit, such as `days`."""
    return "days" if seconds == DAY else _UNITS[seconds].split()[-1]
