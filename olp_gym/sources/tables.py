"""What reads the table of a log, in each format that a log may have."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from olp_gym.logs.read import Heading, LogOptions, Table
from olp_gym.logs.read.delimited import read_delimited
from olp_gym.logs.read.frames import read_frame
from olp_gym.logs.read.header import given_names
from olp_gym.logs.read.json_records import read_json
from olp_gym.logs.read.parquet import read_parquet
from olp_gym.logs.read.swf import read_swf, swf_options
from olp_gym.logs.read.workbook import read_workbook
from olp_gym.sources.formats import Content, Format, assuming
from olp_gym.support import build

TABLES: dict[Format, Callable[[Path, Content, LogOptions, Any], Table]] = {
    Format.DELIMITED: lambda path, content, options, names: read_delimited(
        path, content.text, Heading(options.bid_column, options.text_columns, names), options.skip_bad_rows
    ),
    Format.JSON: lambda path, content, options, names: read_json(path, content.text, options.text_columns, names),
    Format.WORKBOOK: lambda path, content, options, names: read_workbook(path, content.data, options),
    Format.PARQUET: lambda path, content, options, names: read_parquet(path, content.data, options.text_columns, names),
    Format.SWF: lambda path, content, options, names: read_swf(path, content.text, options),
}


def log_reader(path: Path, content: Content, options: dict[str, Any]) -> tuple[Callable[[], Table], LogOptions]:
    """What reads the table of a file, and the options, with those that its format brings."""
    checked = build(LogOptions, options, "a log")
    if content.format is Format.SWF:
        checked = swf_options(path, content.text, checked)

    def read() -> Table:
        names = given_names(checked.names)
        with assuming(content.format):
            return TABLES[content.format](path, content, checked, names)

    return read, checked


def frame_reader(frame: Any, options: dict[str, Any]) -> tuple[Callable[[], Table], LogOptions]:
    """The same for a DataFrame."""
    checked = build(LogOptions, options, "a log")
    return partial(read_frame, frame, checked.text_columns, given_names(checked.names)), checked
