"""Tells a file's format by its content."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from olp_gym.logs.read.swf import is_swf
from olp_gym.sources.published.graph import GRAPH_START, GRAPH_SUFFIXES
from olp_gym.sources.published.tokens import content_lines
from olp_gym.support import OLPError
from olp_gym.support.archives import ZIP
from olp_gym.support.errors import UnknownOption
from olp_gym.support.limits import HEAD_ROWS
from olp_gym.support.text import PARQUET, decode, read_unpacked


class Format(StrEnum):
    DELIMITED = "a log in CSV or TSV"
    JSON = "a log in JSON"
    WORKBOOK = "a log in xlsx"
    PARQUET = "a log in Parquet"
    SWF = "a log in the Standard Workload Format"
    AIRLINE = "an airline file"
    ORLIB = "an OR-Library file"
    KNAPSACK = "a 0-1 knapsack file"
    GRAPH = "a graph"


_READ = (
    "olp-gym reads logs (CSV, TSV, JSON lines, JSON, xlsx, Parquet or a folder of it, SWF) and OR-Library, "
    "0-1 knapsack, airline, AdX, AdWords and graph files, each also as .gz, .zip, .bz2 or .xz."
)
_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq")
_BINARY = {ZIP: Format.WORKBOOK, PARQUET: Format.PARQUET}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as plain xlsx or CSV",
    b"ARROW1\0": "a Feather file: save it as Parquet",
    b"SQLite format 3\0": "an SQLite database: export a table as CSV",
    b"ORC\n": "an ORC file: save it as Parquet",
    b"Obj\x01": "an Avro file: save it as Parquet",
    b"\x89HDF": "an HDF5 file: save the table as Parquet",
    b"\x93NUMPY": "an array of NumPy: save it as CSV",
    b"<stata_dta>": "a file of Stata: export it as CSV",
    b"\x80\x04\x95": "a pickle of Python: save the table as Parquet",
    b"\x80\x05\x95": "a pickle of Python: save the table as Parquet",
    b"X\n\0\0\0": "a file of R: save the table with write.csv",
    b"RDX3\n": "a file of R: save the table with write.csv",
    b"MATLAB 5.0": "a file of MATLAB: save the table as CSV",
    b"%PDF-": "a PDF: export the table as CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd: unpack it",
    b"7z\xbc\xaf": "packed with 7-Zip: unpack it",
    b"Rar!\x1a": "packed with RAR: unpack it",
    b"version https://git-lfs": "a pointer of Git LFS: download the file itself",
}
_SPACED = r" *+[^\s,;|]++(?: ++[^\s,;|]++)++ *+(?:\n|\Z)"  # a line of words, with no separator
_TEXT_NOT_READ = {
    r"(?im)^@relation\b[\s\S]*^@attribute\b": "an ARFF file: save the rows below @data as CSV",
    r"(?m)^ROWS *\n|^COLUMNS *\n[\s\S]*^RHS\b": "a linear program in MPS, which has no bids that arrive",
    r"(?im)^ *(max|min)(imi[sz]e|imum)?\b[\s\S]*^ *(subject to|s\.t\.)": "a linear program, with no bids that arrive",
    r"(?im)^(create table|insert into) ": "SQL: run it, and export the table as CSV",
    r"\A\s*<[\w!][^>]*>[\s\S]*(</\w|/>)": "a web page or XML: download or export the table itself",
    r"(?m)^ *[┌├╞╭┏].*[─═━]{3}": "a table that is drawn with lines: export it as CSV",
    r"\ABEGIN:VCALENDAR": "a calendar in iCalendar: export its events as CSV",
    r"(?m)^(param|set)\b.*:=|^\w+ *= *\[.*\];": "data for a modelling language, such as AMPL: save it as CSV",
    r"(?m)^[A-Z_]+_SECTION *$": "a problem in TSPLIB's format, which has no bids that arrive",
    r"\\begin\{tabular": "a table in LaTeX: save it as CSV",
    r"\A(#.*\n|---\n|\n)*+(\w+: *\n)* *- [\w ]+: ": "YAML: save it as JSON or CSV",
    r"(?m)^\[\[?[\w.]+\]\]?\n+\w+ ?=": "TOML or INI: save it as JSON or CSV",
    r"\A\s*\[?\s*\{\s*'": "Python's notation: write it with json.dump",
    rf"\A\s*+(?=\D){_SPACED}(?:[- ]++\n)?(?:(?=.*\d){_SPACED}){{2}}": (
        "text with spaces between its columns: save it as CSV, or repeat its header in --names"
    ),
}
_OF_A_LOG = ("capacity", "bid_column", "bid_value", "resources")
_FENCE = re.compile(r"(?m)^ {0,3}(?:```+|~~~+)[^`~,;|\t\n]*$")
_OPEN_QUOTE = re.compile(r'(?m)(?:^|[,;|\t]) *"(?:[^"]|"")*+\Z')  # a cell of CSV that has not ended
_JSON = re.compile(r'(?:\s*//.*\n)*+\s*(\{\s*["}]|\[\s*[{\[\]])')
_MARKUP = re.compile(r"(?i)\s*<(!doctype|html|\?xml)")


class Content(NamedTuple):
    format: Format
    """Files of ads pass for one of these: `ad_format` knows them."""
    text: str
    data: bytes
    """Of a binary format, which has no `text`."""
    is_table: bool
    """Whether it is binary, or has the suffix of a log."""
    notes: tuple[str, ...] = ()


def recognise(path: Path, encoding: str | None, has_names: bool = False) -> Content:
    """What a file holds, once it is unpacked. If the user `has_names` for its columns, it is a log."""
    if os.path.isdir(path):
        return Content(Format.PARQUET, "", b"", True)
    name, data = read_unpacked(path)
    for start, what in _NOT_READ.items():
        if data.startswith(start):
            raise OLPError(f"{path} is {what}. {_READ}")
    if data[:4] in _BINARY:
        return Content(_BINARY[data[:4]], "", data, True)
    with assuming("text"):
        text = decode(path, data, encoding)
    text, notes = _within_fence(path, text)
    if not text or text.isspace():
        raise OLPError(f"{path} is empty. {_READ}")
    if _MARKUP.match(text):
        raise OLPError(f"{path} is a web page or XML: download or export the table itself. {_READ}")
    suffix = Path(name).suffix.lower()
    if is_swf(text, suffix):
        return Content(Format.SWF, text, b"", True, notes)
    if not has_names and (suffix in GRAPH_SUFFIXES or GRAPH_START.match(text)):
        return Content(Format.GRAPH, text, b"", False)
    is_table = has_names or suffix in _TABLES
    return Content(_format_of_text(text, is_table), text, b"", is_table, notes)


def _within_fence(path: Path, text: str) -> tuple[str, tuple[str, ...]]:
    """The block of code in a text of Markdown, with its lines where they were, and a note if other text is left out."""
    opening = _FENCE.search(text[:100_000])
    if not opening or text.count("\n", 0, opening.start()) >= HEAD_ROWS:
        return text, ()
    if text.count('"', 0, opening.start()) % 2 and _OPEN_QUOTE.search(text, 0, opening.start()):
        return text, ()
    fences = list(islice(_FENCE.finditer(text), 3))
    if len(fences) > 2:
        raise OLPError(f"{path} is Markdown with several fenced blocks: save the one with the table by itself")
    start, end = opening.end(), fences[1].start() if fences[1:] else len(text)
    above, inside, below = text[: opening.start()], text[start:end], text[fences[-1].end() :] * (len(fences) - 1)
    if not inside.strip():
        return (text if below.strip() else above), ()
    notes = ("only what stands within the Markdown fence is read",) * bool(above.strip() or below.strip())
    return "\n" * above.count("\n") + inside, notes


def _format_of_text(text: str, is_table: bool) -> Format:
    if _JSON.match(text):
        return Format.JSON
    head = [words for _, words in islice(content_lines(text[:1_000_000]), 3)]
    if is_table or (head and not head[0][0].isdigit()):
        return Format.DELIMITED
    widths = list(map(len, head))
    if widths in ([1, 1], [1, 1, 3]):
        return Format.AIRLINE
    return Format.KNAPSACK if widths[:2] == [2, 2] or widths == [1, 1, 2] else Format.ORLIB


@contextmanager
def diagnosing(path: Path, content: Content, has_names: bool) -> Iterator[None]:
    """Where reading fails on a format that we do not read, or on a log of bare numbers, says that instead."""
    try:
        yield
    except OLPError as error:
        head = re.sub(r'"[^"]*"', "x", content.text[:20_000])
        body, comments = re.subn(r"(?m)^#.*", "", head)
        took_comment_for_header = comments and content.format is Format.DELIMITED and re.search(r"\d +\d", body)
        is_meant_as_log = isinstance(error, UnknownOption) and error.option in _OF_A_LOG
        if re.fullmatch(r"[-+\d\s.,eE]+", body) and (is_meant_as_log or (took_comment_for_header and not has_names)):
            cause = "has no header. If it is a log, name its columns with --names, as in --names price,cpu,mem"
            error.args = (f"{path} {cause}. Otherwise: {error}",)
        elif content.format in (Format.DELIMITED, Format.JSON) and not has_names and _READ in str(error):
            for what in (what for pattern, what in _TEXT_NOT_READ.items() if re.search(pattern, head)):
                raise OLPError(f"{path} is {what}. {_READ}") from None
        raise


@contextmanager
def assuming(what: str, faults: type[OLPError] = OLPError) -> Iterator[None]:
    """Adds to the `faults` of a reader which format was assumed, and which ones there are."""
    try:
        yield
    except faults as error:
        if _READ not in str(error):
            error.args = (f"{error}\nThe file was taken for {what}. {_READ}",)
        raise
