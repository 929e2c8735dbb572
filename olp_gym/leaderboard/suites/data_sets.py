"""The real data of suites. It is known by its content, wherever it lies and whatever its files are called."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from olp_gym.leaderboard.suites.graphs import GRAPHS, WHERE
from olp_gym.scenarios.scenario import Scenario, whole_log
from olp_gym.sources.load import load_scenario
from olp_gym.sources.published.adwords import has_bidders_header
from olp_gym.sources.published.graph import GRAPH_START, GRAPH_SUFFIXES
from olp_gym.sources.published.hotel import is_hotel_file
from olp_gym.support import OLPError, digest, parse_spec, read_bytes

_HEAD_BYTES, _DEPTH = 4096, 4


class DataSet(NamedTuple):
    content: str
    """Its digest, by `content_of`."""
    file: str = ""
    """The name of its main file, as published. A scenario of the catalogue has none, nor any of the other fields."""
    where: str = ""
    resembles: Callable[[str], object] = bool
    """Whether a file that starts with this text is worth reading."""
    part: str = ""
    options: Mapping[str, Any] = {}


def _has_six_numbers(head: str) -> bool:
    return bool(re.match(r'\W*[\d.]+(?:[,;\t "]+[\d.]+){5}"?\s*\n', head))


DATA_SETS = {
    "hotel-resort-v0": DataSet(
        "f7c6b1f3e0815389",
        "hotel_bookings.csv",
        "(Hotel booking demand, by Antonio, de Almeida and Nunes, doi 10.1016/j.dib.2018.11.126)",
        lambda head: is_hotel_file(head, {}),
        "#resort",
    ),
    "retail-v0": DataSet("816a15379207d0f2"),
    "adx-pub1-v0": DataSet(
        "bab0e0efcafbe236",
        "pub1-sample.txt",
        "and pub1-ads.txt from github.com/haihaolu/online_dual_mirror_descent",
        _has_six_numbers,
        options={"rows": ":20000"},
    ),
    "adwords-queries-v0": DataSet(
        "bbf8014e06198eb3",
        "bidder_dataset.csv",
        "and queries.txt from github.com/parikhs97/AdWords-Placement-Problem",
        has_bidders_header,
    ),
    **{name: DataSet(graph.content, graph.file, WHERE, GRAPH_START.match) for name, graph in GRAPHS.items()},
}


def is_data_set(spec: str) -> bool:
    """Whether the spec, without its options, names one."""
    return spec.partition(":")[0] in DATA_SETS


def content_of(scenario: Scenario) -> str:
    """A digest of all that is played or shown as history."""
    return digest(" ".join(instance.checksum() for instance in whole_log(scenario)))


class DataFolder:
    """Finds data sets in a folder and its subfolders. Each is looked for once."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        if folder is not None and not os.path.isdir(folder):
            raise OLPError(f"--data must be a folder, and {os.fspath(folder)} is none")
        self.folder = folder
        self._find_once = cache(self._find)

    def load(self, spec: str) -> Scenario:
        """A data set, which may have the option `horizon`. Where it is missing, the OLPError says where to get it.

        Neither the scenario nor the error names a local path.
        """
        name, options = parse_spec(spec)
        if isinstance(found := self._find_once(name), str):
            raise OLPError(found)
        return load_scenario(found, **options)

    def _find(self, name: str) -> Scenario | str:
        content, file, where, resembles, part, options = DATA_SETS[name]
        if not file:
            try:
                scenario = load_scenario(name)
            except OLPError as error:
                return str(error)
            return scenario if content_of(scenario) == content else "the installed package holds other data"
        cause = "it was not found"
        for path in sorted(self._paths, key=lambda path: path.name != file):
            named = path.name.casefold() == file.casefold()
            try:
                if named or resembles(read_bytes(path, _HEAD_BYTES).decode(errors="ignore").replace("\0", "")):
                    scenario = load_scenario(Path(f"{path}{part}"), **options)
                    if content_of(scenario) == content:
                        return replace(scenario, name=name, source={"data": name, "content": content})
                    cause = f"{path.name} has other content than the suite's" if named else cause
            except OLPError as error:
                cause = str(error).replace(f"{path.parent}{os.sep}", "") if named else cause
        return f"{cause.rstrip('.')}. Get {file} {where}, and name the folder with --data"

    @cached_property
    def _paths(self) -> list[Path]:
        return [] if self.folder is None else list(_text_files(Path(self.folder).absolute(), _DEPTH))


def _text_files(folder: Path, depth: int) -> Iterator[Path]:
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:
        return
    for path in entries:
        if os.path.isdir(path):
            yield from _text_files(path, depth - 1) if depth else ()
        elif path.suffix.lower() in (".csv", ".tsv", ".txt", "", *GRAPH_SUFFIXES) and os.path.isfile(path):
            yield path
