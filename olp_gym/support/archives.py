"""Unpacks gzip, bzip2, xz, zip and tar, which are known by their content."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from olp_gym.support.errors import OLPError
from olp_gym.support.limits import MAX_FILE_BYTES, check_so_far

ARCHIVE_SUFFIXES = (".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz")
ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_OFFICE_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NOT_DATA = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^/.]|(readme|licen[cs]e)[^/]*$)")
_DAMAGE = OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError
_LAYERS, _BLOCK = 3, 1 << 20


def plain_name(path: Path) -> Path:
    """The path without suffixes such as `.tar.gz`."""
    return plain_name(path.with_suffix("")) if path.suffix.lower() in ARCHIVE_SUFFIXES else path


@contextmanager
def unpacked(path: Path, file: Any) -> Iterator[tuple[str, Any]]:
    """The name and the stream of the one file within the open `file`, which is that file itself if it is not packed."""
    name = plain_name(path).name
    try:
        for layer in range(_LAYERS + 1):
            inner = _open_layer(path, name, file, is_packed=layer > 0)
            if inner is None:
                file.seek(0)
                yield name, file
                return
            name, file = plain_name(Path(PurePosixPath(inner[0]).name)).name, inner[1]
    except OLPError:
        raise
    except _DAMAGE as error:
        raise OLPError(f"{path} is damaged, cut short or locked, and cannot be unpacked: {error}") from None
    raise OLPError(f"{path} is packed more than {_LAYERS} times over: unpack it")


def blocks(path: Path, file: Any) -> Iterator[bytes]:
    """The rest of a stream, up to the size limit."""
    while block := file.read(_BLOCK):
        _check_bytes(path, file.tell())
        yield block


def _check_bytes(path: Path, count: int) -> None:
    check_so_far(f"unpacked bytes in {path}", count, MAX_FILE_BYTES)


def _read_to_end(path: Path, file: Any) -> None:
    """This checks the size of a packed stream, and its checksum."""
    for _ in blocks(path, file):
        pass


def _open_layer(path: Path, name: str, file: Any, is_packed: bool) -> tuple[str, Any] | None:
    head = file.read(tarfile.BLOCKSIZE)
    file.seek(0)
    for start, opener in _STREAMS.items():
        if re.match(start, head):
            return name, opener(file)
    if head.startswith(ZIP):
        if is_packed:
            _read_to_end(path, file)
        archive = zipfile.ZipFile(file)
        if _OFFICE_PARTS.intersection(archive.namelist()):
            return None
        name = _only(path, (member for member in archive.namelist() if not member.endswith("/")))
        return name, archive.open(name)
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        tape = tarfile.TarFile(fileobj=file)
        for member in tape:
            _check_bytes(path, member.offset_data + member.size)
        _read_to_end(path, file)
        name = _only(path, (member.name for member in tape if member.isfile()))
        return name, tape.extractfile(name)
    return None


def _only(path: Path, members: Iterable[str]) -> str:
    names = [name for name in members if not _NOT_DATA.search(name)]
    if len(names) != 1:
        raise OLPError(f"{path} holds {len(names)} files ({', '.join(names[:10])}): unpack it, and name one")
    return names[0]
