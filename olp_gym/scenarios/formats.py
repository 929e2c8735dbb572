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
from olp_gym.scenarios.published.tokens import content_lines
from olp_gym.support.archives import ZIP
from olp_gym.support.errors import OLPError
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


LOGS = (Format.DELIMITED, Format.JSON, Format.WORKBOOK, Format.PARQUET, Format.SWF)
_READ = (
    "olp-gym reads logs (CSV, TSV, JSON lines, JSON, xlsx, Parquet or a folder of it, SWF) and OR-Library, "
    "0-1 knapsack, airline, AdX and AdWords files, each also as .gz, .zip, .bz2 or .xz."
)
_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq")
_BINARY = {ZIP: Format.WORKBOOK, PARQUET: Format.PARQUET}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as plain xlsx or CSV",
    b"ARROW1\0": "a Feather file: save it as Parquet",
    b"SQLite format 3\0": "an SQLite database: export a table as CSV",
    b"%PDF-": "a PDF: export the table as CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd: unpack it",
    b"7z\xbc\xaf": "packed with 7-Zip: unpack it",
    b"Rar!\x1a": "packed with RAR: unpack it",
    b"version https://git-lfs": "a pointer of Git LFS: download the file itself",
}
_JSON = re.compile(r'(?:\s*(?://|```).*\n)*+\s*(\{\s*["}]|\[\s*[{\[\]])')
_MARKUP = re.compile(r"(?i)\s*<(!doctype|html|\?xml)")


class Content(NamedTuple):
    format: Format
    """Files of ads pass for one of these: `ad_format` knows them."""
    text: str
    data: bytes
    """Of a binary format, which has no `text`."""
    is_table: bool
    """Whether it is binary, or has the suffix of a log."""


def recognise(path: Path, encoding: str | None) -> Content:
    """What a file holds, once it is unpacked."""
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
    if not text or text.isspace():
        raise OLPError(f"{path} is empty. {_READ}")
    if _MARKUP.match(text):
        raise OLPError(f"{path} is a web page or XML: download or export the table itself. {_READ}")
    suffix = Path(name).suffix.lower()
    if is_swf(text, suffix):
        return Content(Format.SWF, text, b"", True)
    is_table = suffix in _TABLES
    return Content(_format_of_text(text, is_table), text, b"", is_table)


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
def assuming(what: str, faults: type[OLPError] = OLPError) -> Iterator[None]:
    """Adds to the `faults` of a reader which format was assumed, and which ones there are."""
    try:
        yield
    except faults as error:
        if _READ not in str(error):
            error.args = (f"{error}\nThe file was taken for {what}. {_READ}",)
        raise
