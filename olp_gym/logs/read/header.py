"""The names that a user gives to columns, and the signs that some rows have no header or are no table."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from olp_gym.logs.read.column import cell_text
from olp_gym.logs.read.numbers import count_numbers, tidy
from olp_gym.support import OLPError

_Rows = Sequence[Sequence[Any]]
_COMMENT = re.compile(r"\s*(?:#+|%+|//)(?P<space>\s|$)?")
_MISSING = ("na", "n/a", "nan", "null", "none", "-", "?")


class Heading(NamedTuple):
    """What is known of a table's header before it is read."""

    bid_column: str | None
    text_columns: Sequence[str]
    given: Sequence[str] = ()


def given_names(names: Any) -> list[str]:
    """The header that `--names` gives, which is empty without that option. A column may go without a name."""
    if names is None:
        return []
    listed = names.split(",") if isinstance(names, str) else names
    if not isinstance(listed, Sequence) or not any(header := [" ".join(cell_text(name).split()) for name in listed]):
        raise OLPError(f"names must be a name for each column, such as price,cpu,mem; got {names!r}")
    return header


def names_note(names: Sequence[str]) -> list[str]:
    """What a report says of the given `names`, if there are any."""
    return [f"the columns are named by --names: {', '.join(name or '(none)' for name in names)}"] * bool(names)


def leading_comments(rows: _Rows) -> int:
    """How many rows at the top are comments or empty. A row such as `#1001,5,4` starts with an id, and is neither."""

    def is_comment(row: Sequence[Any]) -> bool:
        mark = _COMMENT.match(cell_text(row[0]))
        return mark is not None and (mark["space"] is not None or set(map(_kind, row)) <= {"", "word"})

    return next((index for index, row in enumerate(rows) if _filled_width(row) and not is_comment(row)), len(rows))


def check_no_header(where: str, number: int, row: Sequence[Any], below: _Rows) -> None:
    """Refuse the first `row` of a file with given names if it is all words, and the next rows are not."""
    if set(map(_kind, row)) == {"word"} and any(is_data(other, []) for other in below[:3]):
        cells = ", ".join(cell_text(cell).strip()[:20] for cell in row[:10])
        raise OLPError(
            f"{where} has a header in row {number} ({cells}): leave out --names, and pick the columns with "
            "--bid-column and --resources"
        )


def check_count(where: str, names: Sequence[str], columns: int) -> None:
    """Refuse `names` that are too few or too many."""
    if len(names) != columns:
        raise OLPError(f"{where} has {columns} column{'s' * (columns != 1)}, and --names gives {len(names)}")


def usual_width(rows: _Rows, header: Sequence[Any]) -> int:
    """The header's number of cells, if half of the `rows` fit it, and else the commonest number among the others."""
    filled = [row for row in rows if _filled_width(row)]
    odd = [len(row) for row in filled if len(row) < _filled_width(header) or _filled_width(row) > len(header)]
    return Counter(odd).most_common(1)[0][0] if 2 * len(odd) > len(filled) else len(header)


def is_data(row: Sequence[Any], below: _Rows) -> bool:
    """Whether a row has numbers or dates, and each of its cells is of a kind that is also found below it."""
    kinds = {place: kind for place, cell in enumerate(row) if (kind := _kind(cell))}
    for place, kind in kinds.items():
        others = {_kind(other[place]) for other in below if place < len(other)} - {""}
        if others and kind not in others:
            return False
    return bool(set(kinds.values()) - {"word"})


def _filled_width(row: Sequence[Any]) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell_text(cell).strip()), default=0)


def _kind(cell: Any) -> str:
    text = cell_text(cell).strip()
    if not text or text.lower() in _MISSING:
        return ""
    return "number" if count_numbers(tidy(text)[0]) else "date" if text[0].isdigit() else "word"
