"""Reads JSON lines, and JSON that holds a list of records or a table of columns."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.logs.read.column import Column
from olp_gym.logs.read.header import check_count
from olp_gym.logs.read.table import Table, check_cells, new_column
from olp_gym.support import OLPError

_SPACE = re.compile(r"\s*")
_CHUNK = 2_000
_Record = dict[str, Any]


def read_json(path: Path, text: str, text_columns: Sequence[str] = (), given: Sequence[str] = ()) -> Table:
    """A row is a record, counted from 1. A missing key is an empty cell, and nested keys are joined by dots.

    With `given` names, a row is a list of as many values.
    """
    columns: dict[str, Column] = {}
    count = 0
    try:
        records = _records(text)
        while chunk := list(islice(records, _CHUNK)):
            chunk = [_flat_record(path, count + i, record, given) for i, record in enumerate(chunk, 1)]
            names = dict.fromkeys(chain(columns, *chunk))
            check_cells(str(path), count + len(chunk), len(names))
            for name in names:
                if name not in columns:
                    columns[name] = new_column(" ".join(name.split()), text_columns)
                    if count:
                        columns[name].add_typed([None] * count)
                columns[name].add_typed([record.get(name) for record in chunk])
            count += len(chunk)
    except OLPError:
        raise
    except json.JSONDecodeError as error:
        raise OLPError(f"{path}, line {error.lineno}, character {error.colno}: not valid JSON: {error.msg}") from None
    except (ValueError, OverflowError, RecursionError) as error:
        raise OLPError(f"{path} has columns of unequal length, or is too deep or too large: {error}") from None
    return Table(str(path), list(columns.values()), np.arange(1, count + 1))


def _values(text: str) -> Iterator[Any]:
    decode, place = json.JSONDecoder().raw_decode, 0
    while (space := _SPACE.match(text, place)) and space.end() < len(text):
        value, place = decode(text, space.end())
        yield value


def _records(text: str) -> Iterator[Any]:
    values = _values(text)
    head = list(islice(values, 2))
    return iter(_records_within(head[0])) if len(head) == 1 else chain(head, values)


def _records_within(document: Any) -> list[Any]:
    """The records of a file that is one value: a list, an object around one list, or a table as pandas writes it."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    if isinstance(document.get("columns"), list) and isinstance(rows := document.get("data"), list):
        names = list(map(str, document["columns"]))
        return [dict(zip(names, row, strict=True)) if isinstance(row, list) else row for row in rows]
    lists = [part for part in document.values() if isinstance(part, list) and part and isinstance(part[0], dict)]
    return lists[0] if len(lists) == 1 else _records_of_parts(document)


def _records_of_parts(document: _Record) -> list[Any]:
    """The records of an object whose parts are columns, or records under their ids, or the cells of one record."""
    parts = list(document.values())
    if all(isinstance(part, list) for part in parts):
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    if all(isinstance(part, dict) for part in parts):
        if not all(part.keys() == parts[0].keys() and all(map(str.isdigit, part)) for part in parts):
            return parts
        return [{name: part[row] for name, part in document.items()} for row in parts[0]]
    return [document]


def _flat_record(path: Path, number: int, record: Any, names: Sequence[str]) -> _Record:
    if isinstance(record, list):
        if not names:
            raise OLPError(f"{path}, row {number}: expected a record. Lists have no header: give one with --names")
        check_count(f"{path}, row {number},", names, len(record))
        record = {name: value for name, value in zip(names, record, strict=True) if name}
    elif names:
        raise OLPError(f"{path}, row {number}: --names is for rows that are lists, and this is none")
    if not isinstance(record, dict):
        raise OLPError(f'{path}, row {number}: expected a record such as {{"price": 5, "cpu": 4}}')
    return dict(leaves(record, "")) if {dict, list}.intersection(map(type, record.values())) else record


def leaves(value: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """The cells of a nested record, under names with dots that start with the `prefix`."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            yield from leaves(item, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", item
