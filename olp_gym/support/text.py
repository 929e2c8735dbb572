"""The one place where a user's file becomes text: size limit, encoding and line ends."""

import codecs
import os
from pathlib import Path

from olp_gym.support.archives import unpack
from olp_gym.support.errors import OLPError
from olp_gym.support.limits import MAX_FILE_BYTES, check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The content of a regular file within the size limit, or its first `count` bytes."""
    if not os.path.isfile(path):
        raise OLPError(f"{path}: {'not a regular file' if os.path.exists(path) else 'no such file'}")
    try:
        check_limit(f"bytes in {path}", path.stat().st_size, MAX_FILE_BYTES)
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise OLPError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, which may be packed."""
    return decode(path, unpack(path, read_bytes(path))[1], encoding)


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
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
