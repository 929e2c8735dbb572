"""Lengths of time, such as `28d`, in seconds, and the names of moments."""

import re
from datetime import datetime, timedelta
from typing import Any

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
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:cut]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for cut in (3, 4, None)}


def parse_length(given: Any, bare: float | None = None) -> float | None:
    """The seconds of `28d` or `90 min`, or None for anything else. A number alone is in units of `bare` seconds."""
    if isinstance(given, timedelta):
        return given.total_seconds()
    found = re.fullmatch(r"([0-9]{1,20}(?:\.[0-9]+)?)? ?([A-Za-z]*)", str(given).strip())
    if not found or not found[1] or found[2] == "M":  # which is a month to pandas
        return None
    unit = SECONDS.get(found[2].lower()) if found[2] else bare
    return None if unit is None else round(float(found[1]) * unit, 9)


def length_text(seconds: float) -> str:
    """A length as text, in the largest unit up to a day that divides it."""
    unit = next((unit for unit in (DAY, HOUR, MINUTE) if seconds % unit == 0), 1)
    return f"{seconds / unit:.12g}{_UNITS[unit].split()[0]}"


def unit_in(name: str) -> float | None:
    """The unit that a header such as `nights` or `runtime (s)` names."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return next((SECONDS[word] for word in reversed(words) if word in SECONDS), None)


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
