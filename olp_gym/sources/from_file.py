"""Reads a file with the reader of its format."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from olp_gym.core.instance import Instance
from olp_gym.logs.assemble.report import tell
from olp_gym.logs.assemble.scenario import log_scenario
from olp_gym.logs.read.delimited import read_delimited
from olp_gym.logs.read.header import given_names, names_note
from olp_gym.logs.read.json_records import read_json
from olp_gym.logs.read.options import LogOptions
from olp_gym.logs.read.parquet import read_parquet
from olp_gym.logs.read.swf import read_swf, swf_options
from olp_gym.logs.read.table import NoHeader, Table
from olp_gym.logs.read.workbook import read_workbook
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.sources.formats import LOGS, Content, Format, assuming, diagnosing, recognise
from olp_gym.sources.published.ad_formats import ad_format
from olp_gym.sources.published.airline import read_airline
from olp_gym.sources.published.graph import read_graph
from olp_gym.sources.published.hotel import check_no_hotel, hotel_scenario, is_hotel_file, open_hotel
from olp_gym.sources.published.knapsack import read_knapsack
from olp_gym.sources.published.orlib import read_orlib
from olp_gym.support.checks import build
from olp_gym.support.errors import OLPError, UnknownOption
from olp_gym.support.specs import format_spec


def from_file(spec: str, options: dict[str, Any]) -> Scenario:
    """A log, a file of ads or of an airline, or with `#index` one problem of a file of knapsacks."""
    path, index = split_index(spec)
    has_names = options.get("names") is not None
    content = recognise(path, options.get("encoding"), has_names)
    with diagnosing(path, content, has_names):
        scenario = _from_content(path, content, index, options)
    notes = [*content.notes, *names_note(given_names(options.get("names")))]
    tell(str(path), notes)
    return replace(scenario, notes=(*scenario.notes, *notes)) if notes else scenario


def split_index(spec: str) -> tuple[Path, str]:
    """The file and the index of `FILE#index`, which is empty where there is none."""
    name, mark, index = spec.rpartition("#")
    return (Path(spec), "") if not mark or os.path.exists(spec) else (Path(name), index)


def _from_content(path: Path, content: Content, index: str, options: dict[str, Any]) -> Scenario:
    encoding, others = options.get("encoding"), {key: value for key, value in options.items() if key != "encoding"}
    text, is_log, is_airline = content.text, content.format in LOGS, content.format is Format.AIRLINE
    if content.format is Format.GRAPH:
        if index:
            raise OLPError(f"{path} holds one problem: leave out #{index}")
        return build(partial(read_graph, path, text, format_spec(path.name, others)), others, content.format)
    if is_hotel_file(text, options):
        file = build(partial(open_hotel, path, text, index), others, "the hotel file")
        return hotel_scenario(format_spec(f"{path.name}#{file.hotel.name}", options), file)
    check_no_hotel(path, index)
    ads = None if content.format is Format.JSON else ad_format(path, text, content.is_table, options)
    if (ads or is_log or is_airline) and index not in ("", "0"):
        raise OLPError(f"{path} holds one problem: leave out #{index}")
    if is_log and not ads:
        return _from_log(path, content, options)
    if ads:
        with assuming(ads.name):
            return build(partial(ads.read, path, text, format_spec(path.name, others), encoding), others, ads.name)
    if is_airline:
        with assuming(content.format):
            requests = build(partial(read_airline, path, text), others, content.format)
        return Scenario(path.name, requests, stationary=False, products=requests.products, key=requests.checksum())
    with assuming(content.format, UnknownOption):
        return build(partial(_from_knapsacks, path, content, index, others), others, content.format)


def _from_log(path: Path, content: Content, options: dict[str, Any]) -> Scenario:
    read, checked = log_reader(path, content, options)
    is_a_guess = content.format is Format.DELIMITED and not content.is_table
    with assuming(content.format, OLPError if is_a_guess else NoHeader):
        return log_scenario(format_spec(path.name, options), read, checked)


def log_reader(path: Path, content: Content, options: dict[str, Any]) -> tuple[Callable[[], Table], LogOptions]:
    """What reads the table of a log, and the options, with those that its format brings."""
    checked = build(LogOptions, options, "a log")
    if content.format is Format.SWF:
        checked = swf_options(path, content.text, checked)
    return partial(_read_table, path, content, checked), checked


def _from_knapsacks(
    path: Path, content: Content, index: str, given: dict[str, Any], /, order: str = "shuffle", integral: bool = False
) -> Scenario:
    with assuming(content.format):
        problems = _read_problems(path, content, integral)
    picked = index or ("0" if len(problems) == 1 else "")
    if not re.fullmatch(r"[0-9]{1,9}", picked) or int(picked) >= len(problems):
        raise OLPError(f"{path} holds {len(problems)} problems: name one, from {path}#0 to #{len(problems) - 1}")
    return replay(format_spec(f"{path.name}#{int(picked)}", given), problems[int(picked)], order)


def _read_problems(path: Path, content: Content, integral: bool) -> list[Instance]:
    """An OR-Library file may break its lines anywhere, but always has more numbers than a 0-1 knapsack would."""
    try:
        return read_orlib(path, content.text, integral)
    except OLPError:
        if content.format is Format.ORLIB:
            raise
    return read_knapsack(path, content.text, integral)


def _read_table(path: Path, content: Content, options: LogOptions) -> Table:
    names = given_names(options.names)
    with assuming(content.format):
        if content.format is Format.WORKBOOK:
            return read_workbook(path, content.data, options)
        if content.format is Format.PARQUET:
            return read_parquet(path, content.data, options.text_columns, names)
        if content.format is Format.SWF:
            return read_swf(path, content.text, options)
        if content.format is Format.JSON:
            return read_json(path, content.text, options.text_columns, names)
        return read_delimited(
            path, content.text, options.bid_column, options.text_columns, names, options.skip_bad_rows
        )
