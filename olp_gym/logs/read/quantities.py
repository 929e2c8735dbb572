"""Reads a column of truth values, clock times or amounts with units as numbers of one unit."""

import re
from collections.abc import Callable

import numpy as np

from olp_gym.logs.read.column import Column
from olp_gym.logs.read.numbers import count_numbers
from olp_gym.logs.read.table import Table
from olp_gym.logs.read.units import BOOLEANS, PART, PER_CPU, PER_NODE, Unit, clock_seconds, first_non_quantity, units_of
from olp_gym.support import Array, OLPError
from olp_gym.support.limits import MAX_MAGNITUDE

_Fault = Callable[[str, str], OLPError]
"""Takes a cell and what is wrong with it."""
_Parts = dict[str, list[tuple[str, str]]]
"""For each cell, its amounts with their units: `1h30m` has two."""
_FEWEST_BARE_BYTES = 2**20  # a smaller number beside `16Gi` has more likely lost its unit
_SLURM_MEMORY = re.compile(r"(?i)req_?mem|(max|ave)_?(rss|vmsize|disk_?read|disk_?write)")
_PER_NODE_OR_CPU = (
    "is memory for each CPU, and other rows have it for each node. For each job's total in GiB, export NCPUS and "
    "NNodes too, and use the column of --compute \"mem = regexp_extract(ReqMem, '[0-9.]+')::DOUBLE "
    "* 1024 ** (strpos('KMGT', ReqMem[-2]) - 3) * if(ReqMem LIKE '%c', NCPUS, NNodes)\""
)
BINARY_UNITS = "each of K, M, G and T is 1024 of the one before, as in Slurm"


def read_quantities(table: Table, column: Column) -> Array:
    """As `table.numbers`, but the cells may be quantities. A note on the table tells the unit that was chosen."""
    if column.first_word is None or column.currencies:
        return table.numbers(column)
    if column.first_non_quantity:
        raise table.not_a_number(column, column.first_non_quantity, lambda cell: first_non_quantity(cell) is None)
    cells = "\n".join(column.quantities).split("\n")
    start = column.count - len(cells)

    def fault(cell: str, message: str) -> OLPError:
        if column.numbers > column.words and column.first_word and cell == words[0]:
            return table.bad_rows(column.failing(count_numbers), column, f"{cell[:60]!r} {message}")
        return table.error(start + cells.index(cell), column, f"{cell[:60]!r} {message}")

    distinct = [cell for cell in dict.fromkeys(cells) if cell]
    parts = {cell: PART.findall(cell) for cell in distinct if ":" not in cell}
    amounts, above = _amounts(table, column, parts, cells)
    bare = {cell: amounts[found[0][0]] for cell, found in parts.items() if found and not found[0][1]}
    is_slurm = bool(_SLURM_MEMORY.fullmatch(column.name))
    if is_slurm and any(re.search("[KMGTP]", cell) for cell in distinct):
        bare |= {cell: 0.0 for cell in distinct if cell in ("0n", "0c")}
    words = [cell for cell in distinct if cell not in bare]
    plain = np.concatenate([above, list(bare.values())])
    plain = plain[np.abs(plain) > 0]
    if words[0].lower() in BOOLEANS:
        values, scale, unit = _booleans(words, fault), 1.0, "1 for true and 0 for false"
    elif ":" in words[0]:
        values, scale, unit = _clocks(words, plain, fault)
    else:
        values, scale, unit = _with_units(words, parts, amounts, plain, is_slurm, fault)
    values |= {cell: amount * scale for cell, amount in bare.items()}
    for cell in (cell for cell, value in values.items() if not abs(value) <= MAX_MAGNITUDE):
        raise fault(cell, f"is beyond ±{MAX_MAGNITUDE:g}")
    table.notes.append(f"{column.name} is read as {unit}")
    return np.concatenate([above * scale, [values.get(cell, np.nan) for cell in cells]])


def _amounts(table: Table, column: Column, parts: _Parts, cells: list[str]) -> tuple[dict[str, float], Array]:
    """The number that each part starts with, and the bare numbers above the `cells`, under one decimal mark."""
    first_index = dict(zip(reversed(cells), range(column.count - 1, -1, -1), strict=False))
    places = [first_index[cell] for cell, found in parts.items() for _ in found]
    written = [amount for found in parts.values() for amount, _ in found]
    digits = Column(column.name)
    digits.add_text(written or [""])
    view = Table(table.where, [digits, *table.columns], table.rows[places], [], table.decimal, table.usual_point)
    amounts = dict(zip(written, view.numbers(digits).tolist(), strict=False))
    above = [np.concatenate([np.empty(0), *chunks]) for chunks in column.numbers_above.values()]
    marks = [mark for mark in column.numbers_above if mark in digits.marks and table.decimal in (None, mark)]
    if not marks or (len(marks) > 1 and not np.array_equal(above[0], above[-1], equal_nan=True)):
        raise OLPError(f"{table.where}, column {column.name!r}: the decimal mark is unclear: pass --decimal . or ,")
    return amounts, above[list(column.numbers_above).index(marks[0])]


def _booleans(words: list[str], fault: _Fault) -> dict[str, float]:
    for cell in (cell for cell in words if cell.lower() not in BOOLEANS):
        raise fault(cell, f"is not true or false, as {words[0]!r} is")
    return {cell: BOOLEANS[cell.lower()] for cell in words}


def _clocks(words: list[str], plain: Array, fault: _Fault) -> tuple[dict[str, float], float, str]:
    if len(plain):
        raise fault(words[0], f"is not a number, as the {plain[0]:g} of another row is")
    has_seconds = any(cell.count(":") == 2 or "." in cell for cell in words)
    values, seconds = {}, clock_seconds(words, None if has_seconds else 3600)
    for cell in words:
        if cell not in seconds:
            raise fault(cell, f"is not written as {next(iter(seconds), words[0])!r} is")
        minutes, rest = divmod(seconds[cell], 60)
        values[cell] = minutes // 60 + minutes % 60 / 60 + rest / 3600
    if not has_seconds:
        return values, 1.0, "hours, or minutes if it is m:ss (1:30 is 1.5)"
    return values, 1.0, "hours" + ", and 30:00 as half an hour" * any(cell.count(":") == 1 for cell in words)


def _units(words: list[str], parts: _Parts, binary: bool, fault: _Fault) -> dict[str, Unit]:
    """The units of a column. They must be of one kind, and fall in size within a cell."""
    for cell in (cell for cell in words if not parts.get(cell)):
        raise fault(cell, f"is not an amount with a unit, as {words[0]!r} is")
    units = units_of(list(dict.fromkeys(name for cell in words for _, name in parts[cell])), binary)
    kind = next(iter(units.values())).kind
    if {PER_NODE, PER_CPU} <= {unit.kind for unit in units.values()}:
        raise fault(next(cell for cell in words if units[parts[cell][0][1]].kind == PER_CPU), _PER_NODE_OR_CPU)
    for cell in words:
        sizes = [units[name].size for _, name in parts[cell]]
        if any(units[name].kind != kind for _, name in parts[cell]) or sizes != sorted(set(sizes), reverse=True):
            raise fault(cell, f"has a unit that does not go with that of {words[0]!r}")
        if len(sizes) > 1 and "-" in cell:
            raise fault(cell, "is not a number")
    return units


def _with_units(
    words: list[str], parts: _Parts, amounts: dict[str, float], plain: Array, binary: bool, fault: _Fault
) -> tuple[dict[str, float], float, str]:
    """The values in the column's largest unit, what a bare number is in that unit, and its name."""
    units = _units(words, parts, binary, fault)
    name = max(units, key=lambda name: units[name].size)
    (kind, size), unit = units[name], f"amounts of {name}"
    unit += f", which is {kind} and not for the whole job" * (kind in (PER_NODE, PER_CPU))
    is_converted = len(units) > 1 or len(plain) > 0
    unit += f"; {BINARY_UNITS}" * (binary and is_converted and bool(set(units) & set("KMGTP")))
    if len(plain) and kind == "count" and not any(" m" in cell for cell in words):
        size, unit = 1.0, "plain numbers, with " + ", ".join(f"1{n} as {u.size:g}" for n, u in units.items())
    elif len(plain) and (kind != "bytes" or plain.min() < _FEWEST_BARE_BYTES):
        raise fault(words[0], f"is not a number, and the {plain.min():g} of another row has no unit")
    values = {cell: sum(amounts[amount] * (units[name].size / size) for amount, name in parts[cell]) for cell in words}
    return values, 1 / size, unit
