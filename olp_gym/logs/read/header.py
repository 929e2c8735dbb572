"""The names that a user gives to columns, and the signs that some rows have no header or are no table."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from olp_gym.logs.read.column import cell_text
from olp_gym.logs.read.numbers import count_numbers, tidy
from olp_gym.support.errors import OLPError

_Rows = Sequence[Sequence[Any]]


def given_names(names: Any) -> list[str]:
    """The header that `--names` gives, which is empty without that option. A column may go without a name."""
    if names is None:
        return []
    listed = names.split(",") if isinstance(names, str) else names
    if not isinstance(listed, Sequence) or not any(header := [" ".join(cell_text(name).split()) for name in listed]):
        raise OLPError(f"names must be a name for each column, such as price,cpu,mem; got {names!r}")
    return header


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
    return text and ("number" if count_numbers(tidy(text)[0]) else "date" if text[0].isdigit() else "word")
