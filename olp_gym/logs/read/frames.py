"""Reads tables whose columns have types: a DataFrame, or a table of pyarrow."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from olp_gym.logs.read.column import cell_text
from olp_gym.logs.read.header import check_count, names_note
from olp_gym.logs.read.table import Table, check_cells, new_column
from olp_gym.support import MAX_RESOURCES, Array

SHORT_FLOATS = "numbers of single precision are read as the decimals that they show, such as 0.1"
_CHUNK = 20_000
_LONGEST_LIST = 64  # a column with a longer list stays one column of text
Pairs = Iterable[tuple[Any, Any]]
"""The name and the values of each column."""


class _Nested(str):
    """The name of a part of a column, such as `requests.cpu`."""


def is_frame(thing: Any) -> bool:
    """Whether it is a DataFrame of pandas or polars, or a table of pyarrow."""
    return hasattr(thing, "columns") and hasattr(thing, "shape") and not isinstance(thing, type)


def read_frame(frame: Any, text_columns: Sequence[str] = (), names: Sequence[str] = ()) -> Table:
    """The table of a DataFrame, without its index. Any `names` take the place of its own."""
    where = "the table" if hasattr(frame, "column_names") else "the DataFrame"
    check_cells(where, *frame.shape)
    notes = names_note(names)
    pairs = renamed(where, flat_arrays(frame, notes), names)
    return table_of_arrays(where, pairs, np.arange(1, frame.shape[0] + 1), text_columns, notes)


def renamed(where: str, pairs: Pairs, names: Sequence[str]) -> Pairs:
    """The columns under these `names`, if there are any."""
    if not names:
        return pairs
    columns = [values for _, values in pairs]
    check_count(where, names, len(columns))
    return zip(names, columns, strict=True)


def flat_arrays(frame: Any, notes: list[str]) -> Iterator[tuple[Any, Array]]:
    """The name and the values of each column, and of each part of a nested one. What is changed goes to `notes`."""
    if hasattr(frame, "column_names"):
        pairs: Pairs = zip(frame.column_names, frame.columns, strict=True)
    else:
        pairs = frame.items() if hasattr(frame, "items") else ((name, frame[name]) for name in frame.columns)
    for name, column in pairs:
        for path, leaf in _leaves(name, _nested_as_arrow(column)):
            values = _array(leaf)
            decimals = _as_decimals(values)
            if decimals is not values and SHORT_FLOATS not in notes:
                notes.append(SHORT_FLOATS)
            yield path, decimals


def _nested_as_arrow(column: Any) -> Any:
    """A DataFrame's column of dicts or lists as one of pyarrow, if that can hold it. Any other stays as it is."""
    with suppress(ImportError, ValueError, TypeError, OverflowError, NotImplementedError):
        if hasattr(column, "to_arrow") and column.dtype.is_nested():
            return column.to_arrow()
        if hasattr(column, "dropna") and isinstance(next(iter(column.dropna()), None), dict | list | np.ndarray):
            import pyarrow

            return pyarrow.array(column)
    return column


def _leaves(name: Any, column: Any) -> Iterator[tuple[Any, Any]]:
    """As in JSON, the fields of a struct, the keys of a map and the places in a list are joined to the name by dots."""
    parts = _parts(column) if hasattr(column, "to_pylist") and column.type.num_fields else None
    if parts is None:
        yield name, column
    for key, part in parts or ():
        yield from _leaves(_Nested(f"{name}.{key}"), part)


def _parts(column: Any) -> Pairs | None:
    import pyarrow
    import pyarrow.compute as compute

    column = column.combine_chunks() if isinstance(column, pyarrow.ChunkedArray) else column
    if isinstance(column, pyarrow.StructArray):
        return zip((field.name for field in column.type), column.flatten(), strict=True)
    if isinstance(column, pyarrow.MapArray):
        keys = column.keys.unique()
        few = len(keys) <= MAX_RESOURCES
        return ((key.as_py(), compute.map_lookup(column, key, "last")) for key in keys) if few else None
    if not hasattr(column, "value_lengths"):
        return None
    lengths, items = column.value_lengths().fill_null(0).to_numpy(), column.flatten()
    starts, longest = lengths.cumsum() - lengths, lengths.max(initial=0)
    places = (pyarrow.array(starts + place, mask=lengths <= place) for place in range(longest))
    return enumerate(map(items.take, places)) if longest <= _LONGEST_LIST else None


def _array(column: Any) -> Any:
    """Times of pyarrow and polars keep their zone, which numpy would turn into UTC and so move their days."""
    if hasattr(column, "to_pylist"):
        if hasattr(column.type, "index_type"):  # categories: numpy would put some category in place of a missing one
            column = column.cast(column.type.value_type)
        zoned = getattr(column.type, "tz", None)
        return np.array(column.to_pylist(), object) if zoned else column.to_numpy(zero_copy_only=False)
    if str(column.dtype) in ("Float32", "float[pyarrow]") and hasattr(column, "dropna"):
        return column.to_numpy(np.float32, na_value=np.nan)
    return np.array(column.to_list(), object) if getattr(column.dtype, "time_zone", None) else np.asarray(column)


def _as_decimals(values: Array) -> Array:
    """A float32 of 0.1 is 0.10000000149, and three would not fit in 0.3. Returns `values` itself if none changes."""
    if values.dtype == object and not {np.float32, np.float16}.isdisjoint(map(type, values)):
        return np.array([_as_decimals(np.array([v]))[0] if isinstance(v, np.floating) else v for v in values], object)
    if values.dtype.kind != "f" or values.dtype.itemsize >= 8:
        return values
    distinct, places = np.unique(values, return_inverse=True)
    decimals = np.where(distinct == np.floor(distinct), distinct, distinct.astype("S").astype(float))
    return values if np.array_equal(decimals, distinct, equal_nan=True) else decimals[places]


def table_of_arrays(where: str, pairs: Pairs, rows: Array, text_columns: Sequence[str], notes: list[str]) -> Table:
    """`rows` are their numbers in the file."""
    columns, nested, count = [], set(), len(rows)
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
            column.add_dates(values)
        columns.append(column)
        nested |= {column.name} if isinstance(name, _Nested) else set()
        check_cells(where, count, len(columns))
    return Table(where, columns, rows, notes, nested=frozenset(nested))
