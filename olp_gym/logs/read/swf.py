"""Reads the Standard Workload Format of the Parallel Workloads Archive: a line of 18 numbers for each job."""

import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from olp_gym.logs.read.delimited import lines_of
from olp_gym.logs.read.frames import table_of_arrays
from olp_gym.logs.read.lengths import HOUR
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.table import Table, names_bid
from olp_gym.support import Array, OLPError

FIELDS = (
    *("job", "submit_time", "wait_time", "run_time", "processors", "mean_processor_time", "memory"),
    *("requested_processors", "requested_time", "requested_memory", "status", "user_id", "group_id", "program"),
    *("queue", "partition_id", "preceding_job", "think_time"),
)
_VALUE = "processor_hours"
_UNKNOWN = -1
_PARTIAL_RUNS = (2, 3, 4)  # the status of a line that repeats a stretch of a job that was swapped out
_ALL_NUMBERS = re.compile(r"(?:[+-]?[0-9]{1,18}(?:\.[0-9]*)?(?:[eE][+-]?[0-9]{1,2})?(?: |$))++")
_MACHINE = re.compile(r"(?im)^[ \t]*;\s*MaxProcs ?:[ \t]*([1-9][0-9]*)(?![0-9.,])")


def is_swf(text: str, suffix: str) -> bool:
    """Whether the first line that is no comment is a job. A file with no comment needs the suffix `.swf`."""
    words = next((words for _, words in _jobs(text[:1_000_000])), [])
    has_numbers = bool(_ALL_NUMBERS.fullmatch(" ".join(words)))
    has_comment = bool(re.match(r"\s*;", text))
    if suffix == ".swf":
        return has_numbers or has_comment
    return has_comment and has_numbers and len(words) == len(FIELDS)


def swf_options(path: Path, text: str, given: LogOptions) -> LogOptions:
    """The options, with the format's own meaning wherever the user gave none."""
    if given.names is not None:
        raise OLPError(f"leave out --names: the columns of {path} are {', '.join(FIELDS)} and {_VALUE}")
    machine = _MACHINE.search(text[:1_000_000])
    if given.capacity is None and not machine:
        raise OLPError(f"{path} has no line '; MaxProcs: N': give the number of processors with --capacity")
    names_resources = isinstance(given.capacity, Mapping) or "=" in str(given.capacity)
    if given.capacity is None and given.resources not in (None, "processors", ["processors"]):
        raise OLPError(f"{path} gives only the number of processors: other resources need a --capacity")
    if given.capacity is None and given.resource_column is not None:
        raise OLPError(f"{path} gives only the size of the whole machine: --resource-column needs a --capacity")
    has_price = given.bid_value is not None or any(names_bid(name, None) for name, _ in given.computed)
    defaults = {
        "capacity": machine and int(machine[1]),
        "resources": None if names_resources and given.resource_column is None else "processors",
        "bid_column": None if has_price else _VALUE,
        "time": "submit_time",
        "start": "submit_time",
        "length": "run_time:s" if given.end is None else None,
        "slot": "1h",
        "dates": "s",
    }
    if given.length in ("run_time", "requested_time", "wait_time", "mean_processor_time"):
        given = replace(given, length=f"{given.length}:s")
    return replace(given, **{key: value for key, value in defaults.items() if getattr(given, key) is None})  # type: ignore[arg-type]


def read_swf(path: Path, text: str, options: LogOptions) -> Table:
    """The jobs that ran, each worth its processor-hours. A row is a line of the file, and -1 is an empty cell."""
    rows, numbers = _numbers(path, text)
    job = dict(zip(FIELDS, np.where(numbers == _UNKNOWN, np.nan, numbers).T, strict=True))
    notes = [f"a job holds its processors from its submit time; {_VALUE} is its processors times its hours"]
    if (as_requested := np.isnan(job["processors"]) & (job["requested_processors"] > 0)).any():
        job["processors"] = np.where(as_requested, job["requested_processors"], job["processors"])
        notes.append(f"jobs whose processors are unknown hold those that they requested: {as_requested.sum():,}")
    job[_VALUE] = job["processors"] * job["run_time"] / HOUR
    is_partial = np.isin(job["status"], _PARTIAL_RUNS)
    left_out = {
        "partial runs of a job that has a line of its own": is_partial & np.isin(job["job"], job["job"][~is_partial]),
        "jobs with no run time": ~(job["run_time"] > 0),
        "jobs with no processors": ~(job["processors"] > 0),
        "jobs with no submit time": np.isnan(job["submit_time"]),
    }
    kept = np.ones(len(rows), bool)
    for what, out in left_out.items():
        if (out := out & kept).any():
            notes.append(f"left out: {what}: {out.sum():,}, the first in row {rows[out][0]}")
            kept &= ~out
    if not kept.any():
        raise OLPError(f"{path} has no job with a submit time, a run time and processors")
    pairs = ((name, values[kept]) for name, values in job.items())
    return table_of_arrays(str(path), pairs, rows[kept], options.text_columns, notes)


def _jobs(text: str) -> Iterator[tuple[int, list[str]]]:
    for row, line in enumerate(lines_of(text), 1):
        if words := line.partition(";")[0].split():
            yield row, words


def _numbers(path: Path, text: str) -> tuple[Array, Array]:
    """The row of each job, and its fields."""
    rows, numbers = array("q"), array("d")
    for row, words in _jobs(text):
        if len(words) != len(FIELDS):
            raise OLPError(f"{path}, row {row}: a job has {len(FIELDS)} numbers, and this line has {len(words)} words")
        if not _ALL_NUMBERS.fullmatch(" ".join(words)):
            name, word = next(pair for pair in zip(FIELDS, words, strict=True) if not _ALL_NUMBERS.fullmatch(pair[1]))
            raise OLPError(f"{path}, row {row}: its {name} is {word[:40]!r}, which is not a number")
        rows.append(row)
        numbers.extend(map(float, words))
    return np.array(rows), np.frombuffer(numbers).reshape(-1, len(FIELDS))
