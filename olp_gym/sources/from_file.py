"""Reads a file with the reader of its format."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from olp_gym.core import Instance
from olp_gym.logs.assemble.report import tell
from olp_gym.logs.assemble.scenario import log_scenario
from olp_gym.logs.read.header import given_names, names_note
from olp_gym.logs.read.table import NoHeader
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.sources.formats import Content, Format, assuming, diagnosing, recognise
from olp_gym.sources.published.ad_formats import AdFormat, ad_format
from olp_gym.sources.published.airline import read_airline
from olp_gym.sources.published.graph import read_graph
from olp_gym.sources.published.hotel import HotelFile, check_no_hotel, hotel_scenario, is_hotel_file, open_hotel
from olp_gym.sources.published.knapsack import read_knapsack, read_orlib
from olp_gym.sources.tables import TABLES, log_reader
from olp_gym.support import OLPError, build, format_spec
from olp_gym.support.errors import UnknownOption


class File(NamedTuple):
    path: Path
    part: str
    """The index of `FILE#index`, or empty."""
    content: Content
    options: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The options that are left once the text is decoded."""
        return {key: value for key, value in self.options.items() if key != "encoding"}

    @property
    def name(self) -> str:
        return format_spec(self.path.name, self.settings)


class Reader(NamedTuple):
    fits: Callable[[File], Any]
    read: Callable[[File], Scenario]
    indices: tuple[str, ...] | None = ("", "0")
    """Those that it allows, or None if a file may hold several problems."""


def from_file(spec: str, options: dict[str, Any]) -> Scenario:
    """A log, a published file, or with `#index` one problem of a file that has several."""
    with opened(spec, options) as (file, reader):
        scenario = reader.read(file)
    notes = [*file.content.notes, *names_note(given_names(options.get("names")))]
    tell(str(file.path), notes)
    return replace(scenario, notes=(*scenario.notes, *notes)) if notes else scenario


@contextmanager
def opened(spec: str, options: dict[str, Any]) -> Iterator[tuple[File, Reader]]:
    """The file, and the first of the `READERS` that fits it. An error in the block says what else it may be."""
    name, mark, index = spec.rpartition("#")
    path, index = (Path(spec), "") if not mark or os.path.exists(spec) else (Path(name), index)
    has_names = options.get("names") is not None
    file = File(path, index, recognise(path, options.get("encoding"), has_names), options)
    with diagnosing(path, file.content, has_names):
        reader = next(reader for reader in READERS if reader.fits(file))
        if reader.indices is not None and index not in reader.indices:
            raise OLPError(f"{path} holds one problem: leave out #{index}")
        yield file, reader


def _is_of(*formats: Format) -> Callable[[File], bool]:
    return lambda file: file.content.format in formats


def _from_graph(file: File) -> Scenario:
    return build(partial(read_graph, file.path, file.content.text, file.name), file.settings, Format.GRAPH)


def _is_hotel(file: File) -> bool:
    if not (found := is_hotel_file(file.content.text, file.options)):
        check_no_hotel(file.path, file.part)
    return found


def hotel_file(file: File) -> HotelFile:
    return build(partial(open_hotel, file.path, file.content.text, file.part), file.settings, "the hotel file")


def _from_hotel(file: File) -> Scenario:
    found = hotel_file(file)
    return hotel_scenario(format_spec(f"{file.path.name}#{found.hotel.name}", file.options), found)


def _ads(file: File) -> AdFormat | None:
    content = file.content
    return None if content.format is Format.JSON else ad_format(file.path, content.text, content.is_table, file.options)


def _from_ads(file: File) -> Scenario:
    name, read = cast(AdFormat, _ads(file))
    with assuming(name):
        read = partial(read, file.path, file.content.text, file.name, file.options.get("encoding"))
        return build(read, file.settings, name)


def _from_log(file: File) -> Scenario:
    read, checked = log_reader(file.path, file.content, file.options)
    is_a_guess = file.content.format is Format.DELIMITED and not file.content.is_table
    with assuming(file.content.format, OLPError if is_a_guess else NoHeader):
        return log_scenario(format_spec(file.path.name, file.options), read, checked)


def _from_airline(file: File) -> Scenario:
    with assuming(Format.AIRLINE):
        requests = build(partial(read_airline, file.path, file.content.text), file.settings, Format.AIRLINE)
    return Scenario(file.path.name, requests, stationary=False, products=requests.products, key=requests.checksum())


def _from_knapsacks(file: File) -> Scenario:
    with assuming(file.content.format, UnknownOption):
        return build(partial(_one_knapsack, file), file.settings, file.content.format)


def _one_knapsack(file: File, /, order: str = "shuffle", integral: bool = False) -> Scenario:
    path = file.path
    with assuming(file.content.format):
        problems = _read_problems(path, file.content, integral)
    picked = file.part or ("0" if len(problems) == 1 else "")
    if not re.fullmatch(r"[0-9]{1,9}", picked) or int(picked) >= len(problems):
        raise OLPError(f"{path} holds {len(problems)} problems: name one, from {path}#0 to #{len(problems) - 1}")
    return replay(format_spec(f"{path.name}#{int(picked)}", file.settings), problems[int(picked)], order)


def _read_problems(path: Path, content: Content, integral: bool) -> list[Instance]:
    """An OR-Library file may break its lines anywhere, but always has more numbers than a 0-1 knapsack would."""
    try:
        return read_orlib(path, content.text, integral)
    except OLPError:
        if content.format is Format.ORLIB:
            raise
    return read_knapsack(path, content.text, integral)


READERS = (
    Reader(_is_of(Format.GRAPH), _from_graph, indices=("",)),
    HOTEL := Reader(_is_hotel, _from_hotel, indices=None),
    Reader(_ads, _from_ads),
    LOG := Reader(_is_of(*TABLES), _from_log),
    Reader(_is_of(Format.AIRLINE), _from_airline),
    Reader(_is_of(Format.ORLIB, Format.KNAPSACK), _from_knapsacks, indices=None),
)
