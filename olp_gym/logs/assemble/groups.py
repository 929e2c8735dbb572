"""Which rows of a log are the options of one bid."""

import re
from contextlib import suppress

import numpy as np

from olp_gym.logs.read import Column, Table, visible
from olp_gym.support import Array

_WHOLE = re.compile(r"([+-]?[0-9]+)(?:\.0{1,2}|,0{1,2})")
_SHORTENED = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{2}")
_STRAY = re.compile(r"[\udc80-\udcff]")
MISSING = ("", "nan", "null", "none", "n/a", "#n/a", "#error", "#formula_with_no_value")


def label_text(cell: str) -> str:
    """A cell as it is matched with others. One stray byte makes a whole UTF-8 file read as Windows-1252: undo that."""
    if not cell.isascii():
        with suppress(UnicodeError):
            mixed = cell.encode("cp1252").decode(errors="surrogateescape")
            cell = _STRAY.sub(lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252"), mixed)
    return visible(cell)


def read_groups(table: Table, column: Column, what: str = "group") -> Array:
    """The group of each row. Groups are numbered from 0, in the order of their first rows.

    Cells are compared as text, which keeps every digit of a long id. Stray spaces and a last `.0` do not count.
    """
    numbers: dict[str, int] = {}
    owners = np.empty(len(column.cells), np.int64)
    for index, cell in enumerate(column.cells):
        label = whole[1] if (whole := _WHOLE.fullmatch(text := label_text(cell))) else text
        if label not in numbers:
            if label.casefold() in MISSING:
                cause = f"{label!r} is no {what}" if label else f"the {what} is empty"
                unnamed = np.array([label_text(each).casefold() in MISSING for each in column.cells])
                raise table.bad_rows(unnamed, column, f"{cause}: every row must name its bid")
            if _SHORTENED.fullmatch(label):
                raise table.error(index, column, f"{label!r} is an id that has lost digits: export the column as text")
            if "\ufffd" in label:
                raise table.error(index, column, f"{label!r} has lost letters: name the code page with --encoding")
            numbers[label] = len(numbers)
        owners[index] = numbers[label]
    alike: dict[str, str] = {}
    for label in numbers:
        if (other := alike.setdefault(label.casefold().lstrip("0"), label)) != label:
            table.notes.append(f"{what}s that are written differently, as {other!r} and {label!r}, are different bids")
            break
    return owners
