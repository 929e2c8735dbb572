"""One date as people write it."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from math import isnan, nan
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from olp_gym.logs.read.lengths import DAY, EPOCH, HOUR, MINUTE, MONTHS

_CLOCK = re.compile(
    r"(?:^|t|,? (?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?: [a-z]{3,4}| \([a-z ]+\))?"
    r"| ?\(?(?P<zone>z|[a-z]{2,5})\)?)?$"
)
_YEAR_LAST = re.compile(r"( \d\d:\d\d:\d\d(?: [a-z]+| [+-]\d{4})?)( \d{4})$")  # as the command `date` writes it
_ZONES = (  # without the names that are in wide use for several zones, such as IST, CST, BST and AST
    "hst-10 akst-9 akdt-8 pst-8 pdt-7 mst-7 mdt-6 cdt-5 est-5 edt-4 brt-3 z+0 utc+0 gmt+0 wet+0 west+1 cet+1 mez+1 "
    "wat+1 cest+2 mesz+2 eet+2 sast+2 eest+3 msk+3 eat+3 wib+7 hkt+8 sgt+8 awst+8 jst+9 kst+9 acst+9.5 aest+10 "
    "acdt+10.5 aedt+11 nzst+12 nzdt+13"
)
_HOURS_AHEAD = {name: float(hours) for name, hours in re.findall(r"([a-z]+)(\S+)", _ZONES)}
_PLACE = re.compile(r"[ \[(]{1,2}([A-Za-z]+(?:/[A-Za-z][\w+-]*){1,2})[\])]?$")  # as in `10:30 Europe/Paris`
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:$|[T ]\d\d:)|\d{8}T\d")
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\bof\b|[年月日]")
LAST_MOMENT = 2.5e11  # before the year 10000
_LAST_SHORT_YEAR = 68  # as in strptime
_places = cache(available_timezones)


class DateReading(NamedTuple):
    """Seconds from 1970 on the writer's clock, under each order of day and month. NaN where it is no such date."""

    day_first: float
    month_first: float
    offset: float = nan
    """The seconds by which its zone is ahead of UTC, if it names one."""


def read_date(cell: str) -> DateReading:
    """ISO, `1/7/2015`, `01.07.2015`, `July 1, 2015` or `20150701`, each with or without a time and a zone."""
    place = _PLACE.search(cell) if "/" in cell else None
    return _in_place(_read_date(cell[: place.start()]), place[1]) if place else _read_date(cell)


def _read_date(cell: str) -> DateReading:
    if len(cell) == 14 and cell.isdecimal():
        cell = f"{cell[:8]}T{cell[8:]}"
    if _ISO.match(cell):
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            seconds, offset = (moment.replace(tzinfo=None) - EPOCH).total_seconds(), moment.utcoffset()
            return DateReading(seconds, seconds, nan if offset is None else offset.total_seconds())
    text = _plain(cell)
    clock = _CLOCK.search(text)
    if clock is None:
        return DateReading(*_days(text))
    day_first, month_first = _days(text[: clock.start()])
    seconds = nan if _is_unclear(clock["zone"]) else _time_of_day(clock)
    return DateReading(day_first + seconds, month_first + seconds, _offset(clock))


def _in_place(reading: DateReading, place: str) -> DateReading:
    """The reading on the clock of a `place`. It is no date if the clock shows that time twice, or never."""
    if not isnan(reading.offset):
        return reading
    offsets = {_offset_at(seconds, place, fold) for seconds in reading[:2] if not isnan(seconds) for fold in (0, 1)}
    offset = offsets.pop() if len(offsets) == 1 else None
    return DateReading(nan, nan) if offset is None else reading._replace(offset=offset.total_seconds())


def _offset_at(seconds: float, place: str, fold: int) -> timedelta | None:
    clock = (EPOCH + timedelta(seconds=min(seconds, LAST_MOMENT))).replace(fold=fold)
    return ZoneInfo(place).utcoffset(clock) if place in _places() else None


def has_unclear_place(cell: str) -> bool:
    """Whether a cell that could not be read is a date, apart from a zone such as `Europe/Paris`."""
    place = _PLACE.search(cell)
    return place is not None and not all(map(isnan, _read_date(cell[: place.start()])[:2]))


def unclear_zone(cell: str) -> str | None:
    """The name of the cell's zone, as it is written, if that is unknown or has several meanings, as `IST` has."""
    clock = _CLOCK.search(_plain(cell))
    if clock is None or not _is_unclear(clock["zone"]):
        return None
    return str(re.findall(r"[^\W\d]+", cell)[-1][-len(clock["zone"]) :])


def _is_unclear(zone: str | None) -> bool:
    return zone is not None and zone not in _HOURS_AHEAD


def _plain(cell: str) -> str:
    return _YEAR_LAST.sub(r"\2\1", " ".join(cell.casefold().split()).lstrip("'"))


def _time_of_day(clock: re.Match[str]) -> float:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or hour > (12 if clock["half"] else 23 if minute or second else 24):
        return nan
    return (hour % 12 + 12 * (clock["half"] == "p") if clock["half"] else hour) * HOUR + minute * MINUTE + second


def _offset(clock: re.Match[str]) -> float:
    if not clock["sign"]:
        return _HOURS_AHEAD.get(clock["zone"], nan) * HOUR
    return int(f"{clock['sign']}1") * (int(clock["hours"]) * HOUR + int(clock["minutes"] or 0) * MINUTE)


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[float, float]:
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    parts = compact.groups() if compact else re.findall(r"\d+|[^\d\s,./-]+", _FILLERS.sub(" ", _WEEKDAY.sub("", text)))
    numbers, words = [part for part in parts if part.isdecimal()], [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) > 1 or any(len(number) > 4 for number in numbers):
        return nan, nan
    if words:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return (_midnight(year, MONTHS.get(words[0], 0), int(day)),) * 2
    if len(numbers[0]) == 4:
        return (_midnight(numbers[0], int(numbers[1]), int(numbers[2])),) * 2
    first, second, year = int(numbers[0]), int(numbers[1]), numbers[2]
    return _midnight(year, second, first), _midnight(year, first, second)


def _midnight(year: str, month: int, day: int) -> float:
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    try:
        return (date(century + int(year), month, day) - EPOCH.date()).days * DAY if len(year) in (2, 4) else nan
    except ValueError:
        return nan
