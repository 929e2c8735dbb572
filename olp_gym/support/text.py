"""The one place where a user's file becomes text: limits, encoding and line ends."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from olp_gym.support.archives import ZIP, blocks, unpacked
from olp_gym.support.arrays import Array
from olp_gym.support.errors import OLPError
from olp_gym.support.limits import HEAD_ROWS, MAX_BIDS, MAX_FILE_BYTES, MAX_NUMBERS, check_limit, check_so_far

PARQUET = b"PAR1"
SEPARATORS = ",;\t|"
_FILLING = f"{SEPARATORS} ".encode()  # a line of nothing else is an empty row
_IS_FILLING = np.isin(np.arange(256), list(_FILLING))
_JSON_DOCUMENT = re.compile(rb"\s*(?:\[\s*[{\[]|\{(?![^\n\r]*\}[ \t]*[\n\r]))")
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    if not os.path.isfile(path):
        raise OLPError(f"{path}: {'not a regular file' if os.path.exists(path) else 'no such file'}")
    try:
        check_limit(f"bytes in {path}", path.stat().st_size, MAX_FILE_BYTES)
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise OLPError(f"{path}: cannot be read: {error.strerror}") from None


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The content of a regular file within the size limit, or its first `count` bytes."""
    with _opened(path) as file:
        return file.read(count)


def read_unpacked(path: Path) -> tuple[str, bytes]:
    """The name and the content of a file, or of the one packed in it. A first pass, which keeps none, checks limits."""
    with _opened(path) as file, unpacked(path, file) as (name, stream):
        content = blocks(path, stream)
        _check_rows(path, content)
        for _ in content:
            pass
        stream.seek(0)
        return name, stream.read()


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, which may be packed."""
    return decode(path, read_unpacked(path)[1], encoding)


def _check_rows(path: Path, content: Iterator[bytes]) -> None:
    """Refuse text whose lines are too many rows or cells. The lines of a JSON document are no rows."""
    head = next(content, b"")
    if head.startswith((ZIP, PARQUET)):
        return
    if encoding := _marked_encoding(head):
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        content = (decoder.decode(block).encode() for block in chain([head], content))
        head = next(content)
    if _JSON_DOCUMENT.match(head) or b"\0" in head:
        return
    lines = list(filter(bytes.strip, re.sub(rb'"[^"]*"', b"x", head).splitlines()[:-1][:HEAD_ROWS]))
    fewest_cells = 1 + max(min((line.count(mark) for line in lines), default=0) for mark in SEPARATORS.encode())
    for count in _count_lines(chain([head], content)):
        check_so_far(f"rows in {path}", count - HEAD_ROWS, MAX_BIDS)
        check_so_far(f"cells in {path}", (count - HEAD_ROWS) * fewest_cells, MAX_NUMBERS)


def _count_lines(content: Iterator[bytes]) -> Iterator[int]:
    """After each block, the lines so far. Empty rows do not count, and nor does a line end between quotes."""
    count, in_quotes, last = 0, False, b"\n"
    for block in content:
        block = last + block
        codes, last = np.frombuffer(block, np.uint8), block.rstrip(_FILLING)[-1:].replace(b'"', b"x")
        ends = _row_ends(codes)
        if _IS_FILLING[codes[ends]].any():  # some of these rows may be empty
            ends = _row_ends(codes := np.frombuffer(block.translate(None, _FILLING), np.uint8))
        if b'"' in block:
            quotes = np.flatnonzero(codes == ord('"'))
            ends = ends[np.searchsorted(quotes, ends, "right") & 1 == in_quotes]
            in_quotes ^= len(quotes) % 2 == 1
        else:  # no cell is as long as a block, so a quote that is still open was a stray one
            in_quotes = False
        count += len(ends)
        yield count


def _row_ends(codes: Array) -> Array:
    """The place of the last character of each line that has any."""
    is_end = (codes == ord("\n")) | (codes == ord("\r"))
    return np.flatnonzero(is_end[1:] > is_end[:-1])


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """The text of a file's content, with `\\n` for every kind of line end.

    Without an `encoding`, a byte-order mark decides; then UTF-16 is known by its zero bytes; then UTF-8 is tried; and
    what is left is read as Windows-1252. Digits and separators are the same in all Windows code pages.
    """
    declared = encoding or _marked_encoding(data)
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise OLPError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if declared:
            raise OLPError(f"{path}: not valid {declared}; is the file cut short? ({error})") from None
        text = data.decode("cp1252", errors="replace")
    del data
    if "\0" in text:
        raise OLPError(f"{path}: not a text file")
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    for end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(end, "\n")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
