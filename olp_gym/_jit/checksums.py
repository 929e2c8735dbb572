"""An accelerator: ends each file of the cache with a checksum, so that a damaged one is replaced and never run."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from numba.core.caching import IndexDataCacheFile

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def guard(kernel: Any) -> None:
    """Have the kernel, whose caching is enabled, check its files. If numba keeps them elsewhere, it stays plain."""
    with suppress(AttributeError, TypeError):
        kernel._cache._cache_file.__class__ = _CheckedFiles


def try_out() -> None:
    with TemporaryDirectory() as folder:
        files = _CheckedFiles(folder, "trial", source_stamp=0)
        files.save("key", "data")
        if files.load("key") != "data" or not all(map(_is_intact, map(str, Path(folder).iterdir()))):
            raise RuntimeError("numba writes its cache in another way")


class _CheckedFiles(IndexDataCacheFile):
    """The index and the data files of one function. A file that is not as it was written counts as missing."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next process a compilation
            super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """A new index gives out the old file names again, so the data must say which signature it is for."""
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        """Append the checksum. numba reads the file with pickle, which stops before it."""
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_intact(path: str) -> bool:
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(stored[:-_CHECKSUM_BYTES]).digest() == stored[-_CHECKSUM_BYTES:]
