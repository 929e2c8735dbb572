"""Notices readings of a log that are allowed and may not be meant, and words the options that settle each."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from olp_gym.logs.infer import names
from olp_gym.logs.infer.roles import Roles, resources_option
from olp_gym.logs.read import Column, LogOptions, Table, folded, names_in, quoted, visible
from olp_gym.logs.read.units import BOOLEANS
from olp_gym.support import Array, doubt_note

_CALLED_OFF = r"cancell?(?:ed|ad[oa]|at[oa])|no[ _-]?show|storniert|annul(?:é|l?at[oa])|anulad[oa]|geannuleerd|refunded"
_CANCELLED = re.compile(rf"(?i)(?<![a-z])(?<!no[tn].)({_CALLED_OFF}|^(?:cancel(?:l?ation)?|void(?:ed)?|cxl)$)")
_STATUS = re.compile(r"\b(status|state|outcome|estado|statut|stato)\b|status$")
_CANCELLED_FLAG = re.compile(
    r"^((is|was|booking|order|reservation) ?)?(cancell?ed|no ?show|storniert)( flag| at| on| date)?$"
    r"|^cancel(l?ation)? (date|time|flag)$"
)
_JOB_STEP = re.compile(r"[0-9][0-9_+]*\.(batch|extern|interactive|[0-9]+)")
_RATE = re.compile(r"\bper (night|day|hour)\b|\b(nightly|daily|hourly|adr)\b")
_ALL_ROWS = re.compile(r"(?i)(^|\band)\s*true\s*$")
_MOST_LISTED = 5


def pasted(option: str, value: str) -> str:
    """An option with its value, to paste into a shell."""
    if re.fullmatch(r"[\w%=,.:/][\w%=,.:/-]*", value):
        return f"--{option} {value}"
    return f'--{option} "' + re.sub(r'(["$`\\])', r"\\\1", value) + '"'


def capacity_doubts(roles: Roles, unit: str, amounts: Sequence[str]) -> list[str]:
    """Where spans have columns that nobody named, the `amounts` of capacity may be of those, or count the spans."""
    headers = [column.name for column in roles.demand]
    if not roles.guessed or len(amounts) != 1 or {name.casefold() for name in headers} <= {"rooms", "units"}:
        return []
    if amounts[0].endswith("%") and all(names.AMOUNT.search(names.words(name)) for name in headers):
        return []
    unit = "units" if unit in map(str.casefold, headers) else unit
    each = ",".join(f"{name}={amounts[0]}" for name in headers)
    return [
        f"it is unclear what the capacity of {amounts[0]} counts. If it limits {' and '.join(headers)}, as it is read "
        f"now, pass {pasted('capacity', each)}. If each bid holds one of {amounts[0]} {unit}, pass "
        f"{pasted('capacity', f'{unit}={amounts[0]}')}"
    ]


def price_doubts(roles: Roles, options: LogOptions) -> Iterator[str]:
    """A rate taken for the price of a whole span, and parts of a computed price taken for resources."""
    if roles.bid is None:
        return
    formula = {folded(name): text for name, text in options.computed}.get(folded(roles.bid.name))
    name = quoted(roles.bid.name)
    if formula is None and options.start is not None and _RATE.search(names.words(roles.bid.name)):
        length = quoted(options.length_column or "LENGTH")
        yield (
            f"{roles.bid.name} is named like a rate, and is read as the price of a whole span. If it is a rate, "
            f"multiply it by the span's length, as in {pasted('compute', f'{name} = {name} * {length}')}. If it is "
            f"not, pass {pasted('compute', f'{name} = {name}')}"
        )
    used = set(map(folded, names_in(formula or "")))
    in_formula = [column for column in roles.demand if folded(column.name) in used]
    parts = [column for column in in_formula if not names.AMOUNT.search(names.words(column.name))]
    if roles.guessed and parts and len(roles.demand) > 1:
        others = [column for column in roles.demand if column not in parts]
        example = f", as in {resources_option(others)}" if others else ""
        yield (
            f"what goes into the bid is also taken for a resource: {', '.join(column.name for column in parts)}. "
            f"To keep it so, pass {resources_option(roles.demand)}. Otherwise name the resources{example}"
        )


def row_doubts(table: Table, where: str | None, cancelled: str | None) -> Iterator[str]:
    """Rows that may be no bids. A condition that ends in `true` settles that.

    One that names their column has looked at them, so what it lets through is only warned of in the table's notes.
    """
    decided = set(map(folded, names_in(where or "")))
    signs = {column: (None if cancelled else _cancelled(column), _job_steps(column)) for column in table.columns}
    found = {column: sign[:2] for column, (off, step) in signs.items() if (sign := off or step)}
    if not found or _ALL_ROWS.search(where or ""):
        return
    prefix = f"({where}) AND " if where else ""
    without = prefix + " AND ".join(condition for _, condition in found.values())
    doubt = (
        f"{'; '.join(what for what, _ in found.values())}. Such rows are played as bids: to leave them out, pass "
        f"{pasted('where', without)}; to keep them, pass {pasted('where', prefix + 'true')}"
    )
    if served := " AND ".join(off[1] for off, _ in signs.values() if off):
        doubt += f"; to let them arrive and then cancel, pass {pasted('cancelled', f'NOT ({served})')}"
    if all(folded(column.name) in decided for column in found):
        table.notes.append(doubt_note(doubt))
    else:
        yield doubt


def missed_cancellations(table: Table, cancelled: Array) -> Iterator[str]:
    """Rows that look cancelled, and are not among those that `--cancelled` has found."""
    for column in table.columns:
        if (sign := _cancelled(column)) and (missed := sign[2] & ~cancelled).any():
            first = f"row {table.rows[missed][0]} with {column.cells[missed.argmax()].strip()[:60]!r}"
            yield doubt_note(
                f"rows that {column.name} marks as cancelled do not meet --cancelled, and are played as paying: "
                f"{missed.sum():,}, the first being {first}"
            )


def _cancelled(column: Column) -> tuple[str, str, Array] | None:
    """What the column says of cancelled rows, the condition that leaves them out, and which they are."""
    words, name = names.words(column.name), quoted(column.name)
    is_flag = bool(_CANCELLED_FLAG.search(words))
    is_status = _STATUS.search(words) or any(_CANCELLED.fullmatch(cell.strip()) for cell in column.sample)
    if not is_flag and not (column.words and is_status):
        return None
    texts = {cell: visible(cell) for cell in set(column.cells)}
    distinct = set(texts.values())
    if is_flag:
        marks = {text for text in distinct if BOOLEANS.get(text.lower(), re.search("[1-9]", text))}
        are_dates = any(len(text) > 5 and not text.isalpha() for text in marks)
        if are_dates:
            has_others = distinct - marks - {""}
            condition = f"NOT regexp_matches(coalesce({name}, ''), '[1-9]')" if has_others else f"{name} IS NULL"
        else:
            condition = f"{name} IS NOT TRUE" if "" in distinct else f"NOT {name}" if column.words else f"{name} = 0"
    else:
        marks = {text for text in distinct if _CANCELLED.search(text)}
        condition = _none_of(f"coalesce({name}, '')" if "" in distinct else name, sorted(marks))
    count = (rows := np.array([texts[cell] in marks for cell in column.cells])).sum()
    return (f"{column.name} marks {count:,} of {column.count:,} rows as cancelled", condition, rows) if count else None


def _none_of(name: str, marks: list[str]) -> str:
    if len(marks) > _MOST_LISTED:
        stems = sorted({found[1].lower() for mark in marks if (found := _CANCELLED.search(mark))})
        return " AND ".join(f"{name} NOT ILIKE '%{stem}%'" for stem in stems)
    listed = ", ".join("'" + mark.replace("'", "''") + "'" for mark in marks)
    return f"{name} <> {listed}" if len(marks) == 1 else f"{name} NOT IN ({listed})"


def _job_steps(column: Column) -> tuple[str, str] | None:
    """Slurm lists each step of a job, such as `101.batch`, below the job itself."""
    if not re.fullmatch(r"job ?id( ?raw)?", names.words(column.name)):
        return None
    jobs = {cell.strip() for cell in column.cells}
    steps = sorted(job for job in jobs if _JOB_STEP.fullmatch(job) and job.partition(".")[0] in jobs)
    if not steps:
        return None
    what = f"{column.name} has {len(steps):,} steps of jobs that have a row of their own, such as {steps[0]}"
    return what, f"{quoted(column.name)} NOT LIKE '%.%'"
