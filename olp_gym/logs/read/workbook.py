"""Reads a sheet of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from olp_gym.logs.read.table import Table, check_cells, find_header, table_of_rows
from olp_gym.support.checks import choice
from olp_gym.support.errors import OLPError, require_extra
from olp_gym.support.limits import HEAD_ROWS, MAX_FILE_BYTES, check_limit

_PLACE = rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]{1,3})([0-9]+)"'
_ERROR = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})([0-9]+)"')
_UNCOMPUTED = re.compile(_PLACE + rb'(?![^>]*\bt="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def read_workbook(
    path: Path, data: bytes, bid_column: str | None, sheet: str | None, text_columns: Sequence[str] = ()
) -> Table:
    """The named sheet, or else the only one that has a header with the bid column."""
    require_extra("tables", "reading xlsx", "python_calamine")
    try:
        sheets = _sheets(path, data, sheet)
    except (OLPError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise OLPError(f"{path} is damaged, or is not an xlsx workbook: {error}") from None
    fitting = _with_header(sheets, bid_column, ()) or _with_header(sheets, bid_column, text_columns)
    if len(fitting) > 1:
        raise OLPError(f"{path} has bids in several sheets ({', '.join(fitting)}): name one with --sheet")
    name = next(iter(fitting or sheets), "")
    table = table_of_rows(str(path), iter(sheets.get(name, [])), bid_column, typed=True, text_columns=text_columns)
    table.notes += [f"read the sheet {name!r}"] * (len(sheets) > 1)
    return table


def _with_header(sheets: dict[str, list[list[Any]]], bid_column: str | None, named: Sequence[str]) -> list[str]:
    return [name for name, rows in sheets.items() if find_header(rows[:HEAD_ROWS], bid_column, named) is not None]


def _sheets(path: Path, data: bytes, wanted: str | None) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    check_limit(f"unpacked bytes in {path}", sum(item.file_size for item in archive.infolist()), MAX_FILE_BYTES)
    parts, workbook, sheets = _parts(archive), CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for name in parts if wanted is None else [choice("sheet", wanted, parts)]:
        xml = archive.read(parts[name])
        # The reader allocates the whole rectangle up to the last cell with a value.
        last_row = last_column = 0
        for match in re.finditer(_PLACE + rb"[^>]*(?<!/)>", xml):
            last_row, last_column = max(last_row, int(match[2])), max(last_column, _column(match[1]))
        check_cells(str(path), last_row, last_column)
        rows: list[list[Any]] = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        # It gives an error, or a formula that was never computed, as an empty cell, which would pass for 0.
        for pattern, text in ((_ERROR, "#ERROR"), (_UNCOMPUTED, "#FORMULA_WITH_NO_VALUE")):
            for letters, number in pattern.findall(xml):
                rows += [[] for _ in range(int(number) - len(rows))]
                row = rows[int(number) - 1]
                row += [""] * (last_column - len(row))
                row[_column(letters) - 1] = text
        sheets[name] = [row + [""] * (last_column - len(row)) for row in rows]
    return sheets


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("@")
    return number


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file in the archive of each worksheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("/worksheet")}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for target in (targets[value] for key, value in sheet.items() if key.endswith("}id") and value in targets):
            parts[sheet.get("name", "")] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts
