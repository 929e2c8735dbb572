"""Reads a sheet of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from olp_gym.logs.read.header import Heading, given_names
from olp_gym.logs.read.numbers import count_numbers, tidy
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.table import Table, check_cells, find_header, folded, header_of, names_bid, table_of_rows
from olp_gym.support import OLPError, choice, require_extra
from olp_gym.support.limits import HEAD_ROWS, MAX_FILE_BYTES, check_limit

MERGED = "merged cells are read as their value in each row and column that they cover"
_NO_VALUE, _MERGED_BID = "#FORMULA_WITH_NO_VALUE", "#MERGED_WITH_ANOTHER_BID"
_PLACE = rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]{1,3})([0-9]+)"'
_ERROR = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})([0-9]+)"')
_FORMULA = re.compile(_PLACE + rb"[^>]*(?<!/)>\s*<(?:\w+:)?f\b")
_UNCOMPUTED = re.compile(_PLACE + rb'(?![^>]*\bt="str")[^>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')
_RANGE = re.compile(rb'<(?:\w+:)?mergeCell\b[^>]*?\bref="([A-Z]{1,3})([0-9]+):([A-Z]{1,3})([0-9]+)"')
_TO_BE_COMPUTED = re.compile(rb'\bfullCalcOnLoad="(?:1|true)"|\bcalcOnSave="(?:0|false)"')


class UncomputedFormulas(OLPError):
    """A program wrote formulas into a workbook, and no spreadsheet has worked them out."""


class _Sheet(NamedTuple):
    rows: list[list[Any]]
    merged: list[tuple[range, range]]
    """The rows and the columns of each merged cell, from 0."""


def read_workbook(path: Path, data: bytes, options: LogOptions) -> Table:
    """The named sheet, or else the only one that has a header with the bid column."""
    require_extra("tables", "reading xlsx", "python_calamine")
    try:
        sheets = _sheets(path, data, options.sheet)
    except OLPError, KeyboardInterrupt, MemoryError:
        raise
    except BaseException as error:  # a panic of the Rust reader is no Exception
        raise OLPError(f"{path} is damaged, or is not an xlsx workbook: {error}") from None
    bid_column = options.bid_column
    heading = Heading(bid_column, options.text_columns, given_names(options.names))
    if heading.given:
        fitting = [name for name, sheet in sheets.items() if sheet.rows]
    else:
        fitting = _with_header(sheets, bid_column, ()) or _with_header(sheets, bid_column, heading.text_columns)
    if len(fitting) > 1:
        raise OLPError(f"{path} has bids in several sheets ({', '.join(fitting)}): name one with --sheet")
    name = next(iter(fitting or sheets), "")
    sheet = sheets.get(name, _Sheet([], []))
    _lower_merged_header(sheet, bid_column)
    top, names = header_of(str(path), sheet.rows[:HEAD_ROWS], heading)
    _check_computed(path, sheet.rows, top, names, options)
    has_merged = _spread_merged(sheet, top, names, options)
    table = table_of_rows(str(path), iter(sheet.rows), heading, typed=True)
    table.notes += [f"read the sheet {name!r}"] * (len(sheets) > 1) + [MERGED] * has_merged
    return table


def _with_header(sheets: dict[str, _Sheet], bid_column: str | None, named: Sequence[str]) -> list[str]:
    heads = {name: sheet.rows[:HEAD_ROWS] for name, sheet in sheets.items()}
    return [name for name, head in heads.items() if find_header(head, bid_column, named) is not None]


def _check_computed(path: Path, rows: list[list[Any]], top: int, names: list[str], options: LogOptions) -> None:
    """Refuse a formula with no value in a column that is used, or that might be taken for a resource."""
    said = folded(f"{options.capacity} {options.resources} {' '.join(options.text_columns)}")
    picks = options.resources or isinstance(options.capacity, Mapping) or "=" in str(options.capacity)
    replaced = {folded(name) for name, _ in options.computed}.difference(map(folded, options.text_columns))
    advice = {}
    for i, name in ((i, name) for i, name in enumerate(names) if folded(name) not in replaced):
        is_bid = options.bid_value is None and names_bid(name, options.bid_column)
        if is_bid or (name and re.search(rf"(?<!\w){re.escape(folded(name))}(?!\w)", said)):
            advice[i] = ""
        elif not picks and not names_bid(name, None):
            advice[i] = ". If the column is not needed, name the others with --resources"
    for number, row in enumerate(rows[top + 1 :], top + 2):
        for i in (i for i in advice if row[i] == _NO_VALUE) if _NO_VALUE in row else ():
            raise UncomputedFormulas(
                f"{path}, row {number}, column {names[i]!r}: its formula was never computed. Open the file in a "
                f"spreadsheet and save it first; in LibreOffice, recalculate it with Ctrl+Shift+F9{advice[i]}"
            )


def _lower_merged_header(sheet: _Sheet, bid_column: str | None) -> None:
    """Where the name of the bids is merged over several rows of headings, make the last of them the whole header."""
    head = sheet.rows[:HEAD_ROWS]
    tall = [(rows[0], rows[-1], across.start) for rows, across in sheet.merged if len(rows) > 1 and across]
    tall = [(top, last, i) for top, last, i in tall if top >= 0 and last < len(head) and 0 <= i < len(head[top])]
    header = next((last for top, last, i in tall if names_bid(head[top][i], bid_column)), None)
    if header is not None and any(cell != "" for cell in head[header]):
        for top, i in ((top, i) for top, last, i in tall if last == header):
            head[header][i], head[top][i] = head[top][i], ""


def _spread_merged(sheet: _Sheet, top: int, names: list[str], options: LogOptions) -> bool:
    """Below the header, give a merged cell's value to the cells that it hides, and say whether there were any.

    Rows that are otherwise empty, and columns with no name, are only layout. A bid is not copied: it may be one sum.
    """
    filled, changed = {i for i, row in enumerate(sheet.rows) if any(cell != "" for cell in row)}, False
    for rows, columns in sheet.merged:
        is_data = top < rows.start < len(sheet.rows) and 0 <= columns.start < len(names)
        if not is_data or (value := sheet.rows[rows.start][columns.start]) == "":
            continue
        is_label = isinstance(value, str) and not count_numbers(tidy(value)[0])
        named = [i for i in columns[: 1 if is_label else len(names) - columns.start] if names[i]]
        for row, i in product(filled.intersection(rows[: len(sheet.rows)]), named):
            if sheet.rows[row][i] == "":
                is_bid = options.bid_value is None and names_bid(names[i], options.bid_column)
                sheet.rows[row][i], changed = _MERGED_BID if is_bid else value, True
    return changed


def _sheets(path: Path, data: bytes, wanted: str | None) -> dict[str, _Sheet]:
    from python_calamine import CalamineWorkbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        raise OLPError(f"{path} is an office document, such as ods, xlsb or docx, but not xlsx: save it as xlsx or CSV")
    check_limit(f"unpacked bytes in {path}", sum(item.file_size for item in archive.infolist()), MAX_FILE_BYTES)
    parts, workbook, sheets = _parts(archive), CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    to_be_computed = _TO_BE_COMPUTED.search(archive.read("xl/workbook.xml"))
    for name in parts if wanted is None else [choice("sheet", wanted, parts)]:
        xml = archive.read(parts[name])
        # The reader allocates the whole rectangle up to the last cell with a value.
        last_row = last_column = 0
        for match in re.finditer(_PLACE + rb"[^>]*(?<!/)>", xml):
            last_row, last_column = max(last_row, int(match[2])), max(last_column, _column(match[1]))
        check_cells(str(path), last_row, last_column)
        rows: list[list[Any]]
        rows = workbook.get_sheet_by_name(name, load_merged_cells=False).to_python(skip_empty_area=False)
        rows = [row + [""] * (last_column - len(row)) for row in rows + [[]] * (last_row - len(rows))]
        # It gives an error, or a formula that was never computed, as an empty cell, which would pass for 0.
        uncomputed = _cells(_UNCOMPUTED, xml) + (_placeholders(rows, xml) if to_be_computed else [])
        for cells, text in ((_cells(_ERROR, xml), "#ERROR"), (uncomputed, _NO_VALUE)):
            for row, column in cells:
                rows[row][column] = text
        merged = [
            (range(int(top) - 1, int(bottom)), range(_column(left) - 1, _column(right)))
            for left, top, right, bottom in _RANGE.findall(xml)
        ]
        sheets[name] = _Sheet(rows, merged)
    return sheets


def _cells(pattern: re.Pattern[bytes], xml: bytes) -> list[tuple[int, int]]:
    return [(int(number) - 1, _column(letters) - 1) for letters, number in pattern.findall(xml)]


def _placeholders(rows: list[list[Any]], xml: bytes) -> list[tuple[int, int]]:
    """The formulas of the columns where none has a value but 0, which XlsxWriter stores in place of a result."""
    formulas = _cells(_FORMULA, xml)
    computed = {column for row, column in formulas if rows[row][column] not in (0, "", "0")}
    return [(row, column) for row, column in formulas if column not in computed]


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
