"""Reads tables whose columns have types: a DataFrame, and Parquet."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.logs.read.column import cell_text
from olp_gym.logs.read.table import Table, check_cells, new_column
from olp_gym.support.errors import OLPError, require_extra

_CHUNK = 20_000


def is_frame(thing: Any) -> bool:
    """Whether it is a DataFrame of pandas or polars, or a table of pyarrow."""
    return hasattr(thing, "columns") and hasattr(thing, "shape") and not isinstance(thing, type)


def read_frame(frame: Any, text_columns: Sequence[str] = ()) -> Table:
    """The table of a DataFrame, without its index."""
    check_cells("the DataFrame", *frame.shape)
    if hasattr(frame, "column_names"):
        return _table("the table", _arrow_columns(frame), frame.shape[0], text_columns)
    pairs = frame.items() if hasattr(frame, "items") else ((name, frame[name]) for name in frame.columns)
    return _table("the DataFrame", ((name, _array(series)) for name, series in pairs), frame.shape[0], text_columns)


def read_parquet(path: Path, data: bytes, text_columns: Sequence[str] = ()) -> Table:
    require_extra("tables", "reading Parquet", "pyarrow")
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_cells(str(path), file.metadata.num_rows, file.metadata.num_columns)
        stored = file.read(use_threads=False)
        pairs = _arrow_columns(stored)
    except (OLPError, MemoryError):
        raise
    except Exception as error:
        raise OLPError(f"{path} is damaged, or is not a Parquet file: {error}") from None
    return _table(str(path), pairs, stored.num_rows, text_columns)


def _arrow_columns(table: Any) -> list[tuple[str, Any]]:
    return [(name, _array(column)) for name, column in zip(table.column_names, table.columns, strict=True)]


def _array(column: Any) -> Any:
    """Times of pyarrow and polars keep their zone, which numpy would turn into UTC and so move their days."""
    if hasattr(column, "to_pylist"):
        if hasattr(column.type, "index_type"):  # categories: numpy would put some category in place of a missing one
            column = column.cast(column.type.value_type)
        zoned = getattr(column.type, "tz", None)
        return np.array(column.to_pylist(), object) if zoned else column.to_numpy(zero_copy_only=False)
    return np.array(column.to_list(), object) if getattr(column.dtype, "time_zone", None) else np.asarray(column)


def _table(where: str, pairs: Iterable[tuple[Any, Any]], count: int, text_columns: Sequence[str]) -> Table:
    columns = []
    for name, values in pairs:
        column = new_column(cell_text(name).strip(), text_columns)
        if column.keeps_text or values.dtype.kind not in "iufbmM":
            for first in range(0, count, _CHUNK):
                column.add_typed(list(values[first : first + _CHUNK]))
        elif values.dtype.kind in "iuf":
            column.add_numbers(values.astype(float))
        elif values.dtype.kind == "b":
            column.add_text(np.where(values, "TRUE", "FALSE").tolist() or [""])
        elif values.dtype.kind == "m":
            column.add_typed(values.astype("timedelta64[us]").tolist())
        else:
            column.add_text(["a date"] * count or [""])
            column.sample = list(map(cell_text, values[:: count // 500 + 1]))
        columns.append(column)
    return Table(where, columns, np.arange(1, count + 1))
