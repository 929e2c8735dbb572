"""Reads a Parquet file, or a folder of Parquet parts as Spark, Hive, Dask and DuckDB write them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from olp_gym.logs.read.frames import flat_arrays, renamed, table_of_arrays
from olp_gym.logs.read.table import Table, check_cells
from olp_gym.support import Array, OLPError, require_extra
from olp_gym.support.limits import MAX_FILE_BYTES, check_so_far
from olp_gym.support.text import PARQUET, read_bytes

_NOT_DATA = re.compile(r"\.|_[^=]*$")  # such as _SUCCESS, _temporary and .part-0.crc
_VERSIONED = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(path: Path, data: bytes, text_columns: Sequence[str] = (), names: Sequence[str] = ()) -> Table:
    """The table of a file with this content, or of the parts in a folder."""
    require_extra("tables", "reading Parquet", "pyarrow")
    import pyarrow
    import pyarrow.parquet

    notes: list[str] = []
    sources = {part: str(part) for part in _parts(path, notes)} if path.is_dir() else {path: pyarrow.py_buffer(data)}
    count, parts, in_files = 0, {}, set()
    for part, source in sources.items():
        with _reading(part), pyarrow.parquet.ParquetFile(source) as file:
            count += file.metadata.num_rows
            check_cells(str(path), count, file.metadata.num_columns)
    for part, source in sources.items():
        with _reading(part), pyarrow.parquet.ParquetFile(source) as file:
            in_files.update(file.schema_arrow.names)
            stored = _with_keys(file.read(use_threads=False), part.relative_to(path).parts[:-1])
            parts[part] = stored.num_rows, stored.column_names, list(flat_arrays(stored, notes))
    pairs = renamed(str(path), parts[path][2] if path in parts else _joined(parts), names)
    table = table_of_arrays(str(path), pairs, np.arange(1, count + 1), text_columns, notes)
    table.folder_keys = frozenset(name for _, held, _ in parts.values() for name in held if name not in in_files)
    return table


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OLPError, MemoryError:
        raise
    except Exception as error:
        raise OLPError(f"{path} is damaged, or is not a Parquet file: {error}") from None


def _parts(folder: Path, notes: list[str]) -> list[Path]:
    """The Parquet files in and below a folder."""
    parts, others, size = [], [], 0
    for file in _files(folder):
        if file.suffix.lower() in (".parquet", ".parq", ".pq") or read_bytes(file, len(PARQUET)) == PARQUET:
            parts.append(file)
            size += file.stat().st_size if file.exists() else 0
            check_so_far(f"bytes in {folder}", size, MAX_FILE_BYTES)
        else:
            others.append(str(file.relative_to(folder)))
    if not parts:
        holds = f"It holds {', '.join(others[:5])}{', ...' * (len(others) > 5)}: name one file" if others else ""
        raise OLPError(f"{folder} is a folder with no Parquet file. {holds}".strip())
    first, last = (part.relative_to(folder) for part in (parts[0], parts[-1]))
    notes.append(f"Parquet parts read: {len(parts):,}, from {first} to {last}; rows are counted through all of them")
    notes += [f"left out: files that are not Parquet: {len(others):,}, such as {file}" for file in others[:1]]
    return parts


def _files(folder: Path, *above: Path) -> Iterator[Path]:
    """In the order of their names, where `part-2` comes before `part-10`."""
    for pattern, kind in _VERSIONED.items():
        if any(folder.glob(pattern)):
            raise OLPError(f"{folder} is a table of {kind}, whose parts may hold deleted rows: export it as Parquet")
    if folder.resolve() in above:
        raise OLPError(f"{folder} is a link to a folder that it lies in")
    try:
        entries = sorted(entry for entry in folder.iterdir() if not _NOT_DATA.match(entry.name))
    except OSError as error:
        raise OLPError(f"{folder}: cannot be read: {error.strerror}") from None
    for entry in sorted(entries, key=lambda entry: re.sub(r"[0-9]+", lambda run: run[0].zfill(30), entry.name)):
        yield from _files(entry, folder.resolve(), *above) if entry.is_dir() else [entry]


def _with_keys(stored: Any, folders: Sequence[str]) -> Any:
    """A folder named `key=value` gives a column to the parts below it."""
    import pyarrow

    for key, is_key, value in (map(unquote, folder.partition("=")) for folder in folders):
        if is_key and key not in stored.column_names:
            stored = stored.append_column(key, pyarrow.repeat("" if value == _NO_VALUE else value, stored.num_rows))
    return stored


def _joined(parts: dict[Path, tuple[int, list[str], list[tuple[Any, Array]]]]) -> Iterator[tuple[Any, Array]]:
    """Each column through all parts. One part must have every column; in the others a missing one is empty."""
    widest = max(parts, key=lambda part: len(parts[part][1]))
    for part, (_, names, pairs) in parts.items():
        for name in (name for name in names if name not in parts[widest][1]):
            raise OLPError(f"{part} has a column {name!r}, and {widest} has others: they are not parts of one table")
        if len(dict(pairs)) < len(pairs):
            raise OLPError(f"{part} has two columns of the same name: rename one")
    filled = [(count, dict(pairs)) for count, _, pairs in parts.values() if count]
    for name in dict.fromkeys(name for _, columns in filled for name in columns):
        pieces = [columns[name] if name in columns else np.full(count, None) for count, columns in filled]
        kinds = {piece.dtype.kind for piece in pieces}
        if len(kinds) > 1 and not kinds <= set("iuf"):
            pieces = [_as_objects(piece) for piece in pieces]
        yield name, np.concatenate(pieces)


def _as_objects(values: Array) -> Array:
    """Numpy would turn times in nanoseconds into integers."""
    kind = values.dtype.kind
    return (values.astype(f"{kind}8[us]") if kind in "mM" else values).astype(object)
