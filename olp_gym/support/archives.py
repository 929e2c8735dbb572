"""Unpacks gzip, bzip2, xz, zip and tar, which are known by their content."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import Any

from olp_gym.support.errors import OLPError
from olp_gym.support.limits import MAX_FILE_BYTES, check_limit

ARCHIVE_SUFFIXES = (".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz")
ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_OFFICE_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NOT_DATA = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^/.]|(readme|licen[cs]e)[^/]*$)")
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_LAYERS, _BLOCK = 3, 1 << 24


def plain_name(path: Path) -> Path:
    """The path without suffixes such as `.tar.gz`."""
    return plain_name(path.with_suffix("")) if path.suffix.lower() in ARCHIVE_SUFFIXES else path


def unpack(path: Path, data: bytes) -> tuple[str, bytes]:
    """The name and the content of the one file in `data`, which is that file itself if it is not packed."""
    name = plain_name(path).name
    for _ in range(_LAYERS + 1):
        try:
            inner = _open_layer(path, name, data)
            if inner is None:
                return name, data
            name, data = plain_name(Path(PurePosixPath(inner[0]).name)).name, _read_within_limit(path, inner[1])
        except OLPError:
            raise
        except _DAMAGE as error:
            raise OLPError(f"{path} is damaged, cut short or locked, and cannot be unpacked: {error}") from None
    raise OLPError(f"{path} is packed more than {_LAYERS} times over: unpack it")


def _open_layer(path: Path, name: str, data: bytes) -> tuple[str, Any] | None:
    for start, opener in _STREAMS.items():
        if re.match(start, data):
            return name, opener(io.BytesIO(data))
    if data.startswith(ZIP):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _OFFICE_PARTS.intersection(archive.namelist()):
            return None
        name = _only(path, (member for member in archive.namelist() if not member.endswith("/")))
        return name, archive.open(name)
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        tape = tarfile.TarFile(fileobj=io.BytesIO(data))
        name = _only(path, (member.name for member in tape if member.isfile()))
        return name, tape.extractfile(name)
    return None


def _only(path: Path, members: Iterable[str]) -> str:
    names = [name for name in members if not _NOT_DATA.search(name)]
    if len(names) != 1:
        raise OLPError(f"{path} holds {len(names)} files ({', '.join(names[:10])}): unpack it, and name one")
    return names[0]


def _read_within_limit(path: Path, file: Any) -> bytes:
    content = io.BytesIO()
    while block := file.read(_BLOCK):
        check_limit(f"unpacked bytes in {path}", content.tell() + len(block), MAX_FILE_BYTES)
        content.write(block)
    return content.getvalue()
