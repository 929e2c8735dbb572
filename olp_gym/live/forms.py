"""How a log's rows become bids, with nothing left to infer. JSON can hold a form."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from olp_gym.logs.assemble.arrivals import Arrivals
from olp_gym.logs.assemble.capacity import Capacity
from olp_gym.logs.assemble.clock import Clock
from olp_gym.logs.assemble.cutting import Cut, cut_rows
from olp_gym.logs.assemble.labels import distinct_labels, label_key
from olp_gym.logs.assemble.reading import read_bids
from olp_gym.logs.assemble.timeline import read_timeline
from olp_gym.logs.edit.steps import edited
from olp_gym.logs.infer.roles import Roles
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.sql_names import names_in, with_quotes
from olp_gym.logs.read.table import Table, folded, new_column
from olp_gym.sources.load import as_json
from olp_gym.sources.published.hotel import HOTEL_COLUMNS, Hotel
from olp_gym.support import Array, OLPError, unknown


def column_key(name: Any) -> str:
    """A header as it is compared. The reader takes the spaces out of `cost: wood: north`."""
    return folded(name).replace(" :", ":").replace(": ", ":")


@dataclass(frozen=True)
class LogForm:
    options: dict[str, Any]
    """Those of the log, with the columns of the bids and of the resources named."""
    resources: list[str]
    needed: list[str]
    """The columns that every row must have."""
    optional: list[str]
    """Those that only mark a bid's rows, or that only `where` looks at."""

    @classmethod
    def of(cls, clock: Clock, roles: Roles, resources: list[str], header: list[str]) -> LogForm:
        options, amounts = clock.options, [column.name for column in roles.demand]
        pinned = asdict(options) | {"capacity": None, "skip_bad_rows": False}
        pinned |= {"bid_column": roles.bid and roles.bid.name, "resources": amounts if roles.resource else resources}
        costs = [column for row in roles.cost for column in row]
        used = [column.name for column in (roles.bid, roles.resource, *roles.demand, *costs, *clock.columns) if column]
        computed, needed = set[str](), set[str]()
        for name, expression in options.computed:
            needed |= _keys_in(expression, [*header, *computed]) - computed
            computed.add(column_key(name))
        needed |= set(map(column_key, used)) - computed
        marks = set(map(column_key, filter(None, [options.group, options.basket])))
        optional = (marks | _keys_in(options.where, header)) - computed - needed
        listed = ([name for name in header if column_key(name) in keys] for keys in (needed, optional))
        return cls(as_json(pinned), resources, *listed)

    @property
    def text_columns(self) -> list[str]:
        return LogOptions(**self.options).text_columns

    def cut(self, table: Table, given: int, lacking: Collection[str], through: int) -> Cut:
        """The rows numbered up to `given` are live ones, which are `lacking` some of the optional columns."""
        options = LogOptions(**self.options)
        if not _keys_in(options.where, table.names).isdisjoint(map(column_key, lacking)):
            options = replace(options, where=None)
        table = edited(table, options)
        kept = int((table.rows <= given).sum())
        if kept < given and (options.group is not None or not kept):
            raise OLPError(f"the row does not meet the log's condition, {options.where}, so it is no bid")
        if options.resource_column is not None:
            self._check_resources(table, options.resource_column)
        for option in ("group", "basket"):
            options = _set_apart(table, options, option, given)
        named = Capacity(self.resources, np.zeros(len(self.resources)), np.zeros(len(self.resources), bool))
        _, clock, arrivals, _ = read_bids(table, options, named, self.options["resources"])
        return cut_of(clock, arrivals, through)

    def _check_resources(self, table: Table, column: str) -> None:
        known = set(map(label_key, self.resources))
        for label in distinct_labels(table, table.find(column), "resource", [""])[0]:
            if label_key(label) not in known:
                raise unknown("resource", label, self.resources)


def _keys_in(expression: str | None, header: list[str]) -> set[str]:
    """The columns that it names."""
    known = set(map(folded, header))
    return set(map(column_key, names_in(with_quotes(expression or "", lambda name: folded(name) in known))))


def _set_apart(table: Table, options: LogOptions, option: str, given: int) -> LogOptions:
    """Add a copy of the group's or the basket's column in which no live row joins a bid of the log."""
    if (name := getattr(options, option)) is None:
        return options
    column, cells = new_column(f"live {option}", [f"live {option}"]), table.find(name).cells
    column.add_text([f"live {cell}" if row <= given else cell for row, cell in zip(table.rows, cells, strict=True)])
    table.columns = [*table.columns, column]
    changed: dict[str, Any] = {option: column.name}
    return replace(options, **changed)


def cut_of(clock: Clock, arrivals: Arrivals, through: int | None) -> Cut:
    """A log that has no periods is one."""
    arrivals, _, cut = read_timeline(clock, arrivals, through)
    rows: Array = np.arange(len(arrivals.rows))
    return cut or cut_rows(arrivals, ["after the log"], rows, np.zeros_like(rows))


@dataclass(frozen=True)
class HotelForm:
    hotel: dict[str, Any]
    needed = text_columns = tuple(sorted(HOTEL_COLUMNS))
    optional = ()

    def cut(self, table: Table, given: int, lacking: Collection[str], through: int) -> Cut:
        return Hotel(**self.hotel).cut(table, through)


Form = LogForm | HotelForm
