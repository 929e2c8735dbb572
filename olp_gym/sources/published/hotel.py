"""Reads `hotel_bookings.csv` of Antonio, de Almeida and Nunes (2019) as periods of nights."""

import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from olp_gym.logs.assemble.arrivals import Arrivals, slot_resources
from olp_gym.logs.assemble.cancellations import BUMP_COST, EARLY, cancellation_note
from olp_gym.logs.assemble.capacity import Capacity, parse_capacity
from olp_gym.logs.assemble.cutting import Cut, cut_by_span, period_scenario
from olp_gym.logs.assemble.report import tell
from olp_gym.logs.read import Heading, Table, folded
from olp_gym.logs.read.dates import DATE_ORDERS, read_moments
from olp_gym.logs.read.delimited import read_delimited
from olp_gym.logs.read.lengths import DAY, EPOCH, MONTHS, moment_text, parse_length, slot_names
from olp_gym.scenarios.periods import parse_history
from olp_gym.scenarios.scenario import Scenario, of_trade
from olp_gym.scenarios.trade import A_NIGHT, CANCELLED, FINAL_SPANS, Trade
from olp_gym.support import Array, Note, OLPError, choice, flag, format_value, number, unknown
from olp_gym.support.limits import HEAD_ROWS, MAX_RESOURCES

_YEAR, _MONTH, _DAY = "arrival_date_year", "arrival_date_month", "arrival_date_day_of_month"
_NIGHTS = "stays_in_weekend_nights", "stays_in_week_nights"
HOTEL_COLUMNS = {"hotel", "is_canceled", "lead_time", _YEAR, _MONTH, _DAY, *_NIGHTS, "adr"}
_NOTICE = "reservation_status_date"
_OF_A_LOG = {"bid_column", "bid_value", "resources", "start"}
_YEAR_OF_WEEKS = 364


def is_hotel_file(text: str, options: dict[str, Any]) -> bool:
    """Whether the header is that of the hotel file. Options that pick columns make it a log like any other."""
    lines = text[:20_000].lower().splitlines()[:HEAD_ROWS]
    return not _OF_A_LOG & options.keys() and any(set(re.findall(r"\w+", line)) >= HOTEL_COLUMNS for line in lines)


def check_no_hotel(path: Path, named: str) -> None:
    """Refuse `#resort` or `#city` after a file that is not read as the hotel's."""
    if named.casefold() in ("resort", "city"):
        raise OLPError(
            f"#{named} needs a text file with the columns {', '.join(sorted(HOTEL_COLUMNS))}, and no option that picks "
            f"columns: {path} is not read as hotel_bookings.csv"
        )


@dataclass(frozen=True)
class Hotel:
    """One hotel of the file, and how its bookings are cut into periods."""

    name: str
    origin: int
    """The first night, in days from 1970."""
    nights: int
    """Of a period."""
    integral: bool
    bump_cost: float | None = None
    """None leaves the cancelled bookings out."""
    dates: str | None = None

    def cut(self, table: Table, through: int | None = None) -> Cut:
        """The whole periods; or with `through` all that a stay starts in, and at least to the one at that index."""
        own, arrival = _pick(table, self.name)[1], _arrival_days(table)
        nights, rate = _counts(table, _NIGHTS[0]) + _counts(table, _NIGHTS[1]), _filled(table, "adr")
        booked, first = arrival - _counts(table, "lead_time"), arrival - self.origin
        cancelled, is_left_out = _counts(table, "is_canceled") != 0, self.bump_cost is None
        kept = own & ~(cancelled & is_left_out) & (nights > 0) & (rate > 0)
        if not kept.any():
            wanted = "that was not cancelled and has a night and a positive adr"
            raise OLPError(f"{table.where} has no booking of {self.name} {wanted}")
        table.refuse(kept & (first < 0), table.find(_YEAR), "the stay starts before the first period of the log")
        one_room, last = np.ones((len(rate), 1)), int(first[own].max())
        stays = Arrivals(rate * nights, one_room, table.rows, booked, self.integral, first=first, end=first + nights)
        count = (last + 1) // self.nights if through is None else max(last // self.nights, through) + 1
        starts = self.origin + self.nights * np.arange(count + 1)
        names, is_cut_short = [moment_text(day * DAY) for day in starts.tolist()], count * self.nights <= last
        table.notes = [
            f"{kept.sum():,} bookings of the {self.name} hotel, in order of booking day; a bid is adr for each of its "
            f"nights within a period of {self.nights} nights",
            f"left out: {(own & ~kept).sum():,} bookings that {'were cancelled, or ' * is_left_out}have no night or no "
            "positive adr",
            *[f"left out: the incomplete last period, from {names[-1]}"] * is_cut_short,
            "the file holds only bookings that the hotel accepted",
        ]
        if self.bump_cost is not None:
            notice = self._notice(table, kept & cancelled, booked)
            stays = replace(stays, cancelled=cancelled, notice=notice, bump_cost=self.bump_cost)
            table.notes.append(cancellation_note("by is_canceled", cancelled[kept], f"by {_NOTICE}", self.bump_cost))
        return cut_by_span(stays.select(kept).in_order(), names[:-1], self.nights).on_clock(starts)

    def _notice(self, table: Table, cancelled: Array, booked: Array) -> Array:
        """The day on which each cancellation was known."""
        days, part = np.full(len(booked), np.inf), table.take(cancelled)
        column = part.find(_NOTICE)
        if cancelled.any():
            days[cancelled] = read_moments(part, [[column]], self.dates)[column].seconds // DAY
        table.refuse(days < booked, table.find(_NOTICE), EARLY)
        return days


class HotelFile(NamedTuple):
    hotel: Hotel
    table: Table
    cut: Cut
    resources: list[str]
    capacity: Capacity
    lags: range


def open_hotel(
    path: Path,
    text: str,
    name: str,
    /,
    capacity: Any = 100,
    period: Any = "28d",
    history: Any = None,
    integral: bool = True,
    cancellations: bool = False,
    bump_cost: float | None = None,
    dates: str | None = None,
) -> HotelFile:
    """The periods of the hotel with this `name`, which may be left empty if the file has no other."""
    seconds, rooms = parse_length(period, DAY), parse_capacity(capacity)
    if not seconds or seconds % DAY or seconds > MAX_RESOURCES * DAY:
        raise OLPError(f"the hotel's period is 1 to {MAX_RESOURCES:,} whole nights, such as 28d or 2w; got {period!r}")
    if len(rooms.amounts) > 1 or rooms.names not in (None, ["rooms"]):
        raise OLPError(f"the hotel's capacity is one number of rooms, or a share such as 60%; got {capacity!r}")
    if flag("cancellations", cancellations):
        bump_cost = BUMP_COST if bump_cost is None else bump_cost
        bump_cost = number("bump_cost, which includes the refund,", bump_cost, 1, 1e6)
    elif (bump_cost, dates) != (None, None):
        raise OLPError("on the hotel file, --bump-cost and --dates need --cancellations")
    table, nights = read_delimited(path, text, Heading("adr", ["hotel", _MONTH, _NOTICE])), int(seconds // DAY)
    first, order = int(_arrival_days(table).min()), dates and choice("dates", dates, DATE_ORDERS)
    hotel = Hotel(_pick(table, name)[0], first, nights, flag("integral", integral), bump_cost, order)
    cut = hotel.cut(table)
    table.notes.insert(1, Note(f"capacity: {format_value(capacity)}, in rooms a night", "nights"))
    lags = _last_year(nights, len(cut.names)) if history is None else parse_history(history)
    resources = slot_resources(["rooms"], slot_names(nights, DAY))
    return HotelFile(hotel, table, cut, resources, rooms.in_slots(1, nights), lags)


def hotel_scenario(name: str, file: HotelFile) -> Scenario:
    scenario = period_scenario(name, file.cut, file.resources, file.capacity, file.lags, file.table.notes)
    tell(file.table.where, scenario.notes)
    return of_trade(scenario, Trade(["rooms"], A_NIGHT), *[CANCELLED] * (file.hotel.bump_cost is None), FINAL_SPANS)


def _last_year(nights: int, periods: int) -> range:
    """The period a year back, with its two neighbours if it is short and the file reaches that far."""
    back = max(round(_YEAR_OF_WEEKS / nights), 1)
    return range(back - 1, back + 2) if back > 4 and back + 1 < periods else range(back, back + 1)


def _pick(table: Table, hotel: str) -> tuple[str, Array]:
    """The hotel's short name, and which rows are its own."""
    column = table.find("hotel")
    short = {cell: folded(cell).removesuffix(" hotel") for cell in dict.fromkeys(column.cells)}
    labels, hotels = np.array([short[cell] for cell in column.cells]), list(dict.fromkeys(short.values()))
    if not hotels:
        raise OLPError(f"{table.where} has no rows of bookings")
    table.refuse(labels == "", column, "the hotel is empty")
    if not hotel and len(hotels) > 1:
        choices = " or ".join(f"{table.where}#{each}" for each in hotels[:5])
        raise OLPError(f"{table.where} holds {len(hotels)} hotels: name one, as {choices}")
    picked = folded(hotel).removesuffix(" hotel") or hotels[0]
    if picked not in hotels:
        raise unknown(f"hotel of {table.where}:", hotel, hotels)
    return picked, labels == picked


def _filled(table: Table, name: str) -> Array:
    values = table.numbers(table.find(name))
    table.refuse(np.isnan(values), table.find(name), "the cell is empty")
    return values


def _counts(table: Table, name: str) -> Array:
    values = _filled(table, name)
    for index in np.flatnonzero((values < 0) | (values % 1 > 0) | (values > 9999))[:1]:
        raise table.error(index, table.find(name), f"{values[index]:g} is not a whole number from 0 to 9,999")
    return values.astype(np.int64)


def _arrival_days(table: Table) -> Array:
    """The day of each arrival, counted from 1970."""
    months = table.find(_MONTH)
    written = list(zip(_counts(table, _YEAR).tolist(), months.cells, _counts(table, _DAY).tolist(), strict=True))
    days = {}
    for year, month, day in dict.fromkeys(written):
        try:
            number = MONTHS.get(folded(month).rstrip(".")) or int(month)
            days[year, month, day] = (date(year, number, day) - EPOCH.date()).days
        except ValueError, OverflowError:
            raise table.error(written.index((year, month, day)), months, f"{day} {month} {year} is no date") from None
    return np.array([days[each] for each in written])
