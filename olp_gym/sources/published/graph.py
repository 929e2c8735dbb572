"""Graphs for online matching: lists of edges, and Matrix Market's coordinate format.

An edge `x y` lets a bid of kind x take resource y. An episode draws as many bids as there are kinds, each with equal
chances. Every resource is one whole unit, and a match earns 1.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from olp_gym.core import Instance, sparse_bundles
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.support import MAX_BIDS, OLPError, check_limit, check_size

GRAPH_SUFFIXES = (".mtx", ".edges")
GRAPH_START = re.compile(r"(?i)\s*(%+\s*MatrixMarket|(%.*\n)?%[ \t]*\d+[ \t]+\d+([ \t]+\d+)?\s*\n)")
_WHOLE = r"0*(\d{1,18})"
_COUNTS = re.compile(rf"%\s*{_WHOLE}\s+{_WHOLE}(?:\s+{_WHOLE})?", re.ASCII)
_SIZES = re.compile(rf"{_WHOLE}\s+{_WHOLE}\s+{_WHOLE}", re.ASCII)
_EDGE = re.compile(rf"{_WHOLE}[\s,]+{_WHOLE}(?:[\s,]+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?){{0,2}}", re.ASCII)
_ONE_WAY = "An edge `x y` lets a bid of kind x take resource y, and not the reverse. Weights are ignored."

Lines = Iterator[tuple[int, str]]


class _Sizes(NamedTuple):
    kinds: int
    resources: int
    edges: int


def read_graph(path: Path, text: str, name: str, /, order: str = "bootstrap") -> Scenario:
    """With another `order`, each kind of bid comes exactly once."""
    lines = ((number, line.strip()) for number, line in enumerate(StringIO(text, None), 1) if not line.isspace())
    sizes = _read_sizes(path, lines)
    try:
        check_size(sizes.kinds, sizes.resources, numbers=2 * sizes.kinds * sizes.resources)
        check_limit("edges", sizes.edges, MAX_BIDS)
    except OLPError as error:
        raise OLPError(f"{path} has {error}") from None
    kinds, resources = _read_edges(path, lines, sizes)
    graph = sparse_bundles((np.ones(len(kinds)), (kinds, resources)), (sizes.kinds, sizes.resources)).sign()
    pool = Instance.matching(graph, np.ones(sizes.resources), integral=True, compact=True)
    return replace(replay(name, pool, order), notes=(_ONE_WAY,))


def _read_sizes(path: Path, lines: Lines) -> _Sizes:
    """From the comment `% edges nodes`, or after Matrix Market's banner from the line `rows columns entries`."""
    has_banner = False
    for place, (number, line) in enumerate(lines):
        if banner := re.match(r"(?i)%+\s*MatrixMarket\s+(\w+\s+\w+)?", line):
            has_banner = True
            if str(banner[1]).lower().split() != ["matrix", "coordinate"]:
                raise OLPError(f"{path}, line {number}: only Matrix Market's `matrix coordinate` lists a graph's edges")
        elif place < 2 and (counts := _COUNTS.fullmatch(line)):
            sizes = _Sizes(int(counts[2]), int(counts[3] or counts[2]), int(counts[1]))
            break
        elif has_banner and (stated := _SIZES.fullmatch(line)):
            sizes = _Sizes(*map(int, stated.groups()))
            break
        elif not line.startswith("%"):
            wanted = "Matrix Market's `rows columns entries`" if has_banner else "a comment `% edges nodes`"
            raise OLPError(f"{path}, line {number}: the graph's size must come before {line[:40]!r}, as {wanted}")
    else:
        raise OLPError(f"{path} has only comments, and no graph")
    if min(sizes) < 1:
        raise OLPError(f"{path}, line {number}: a graph needs at least one node and one edge")
    return sizes


def _read_edges(path: Path, lines: Lines, sizes: _Sizes) -> tuple[array, array]:
    """Each edge's kind and resource, counted from 0."""
    kinds, resources = array("i"), array("i")
    for number, line in lines:
        if line.startswith("%"):
            continue
        if not (edge := _EDGE.fullmatch(line)):
            raise OLPError(f"{path}, line {number}: expected two whole numbers and perhaps a weight, got {line[:40]!r}")
        kind, resource = int(edge[1]), int(edge[2])
        for node, most in ((kind, sizes.kinds), (resource, sizes.resources)):
            if not 1 <= node <= most:
                raise OLPError(f"{path}, line {number}: there is no node {node}, as they count from 1 to {most}")
        if len(kinds) == sizes.edges:
            raise OLPError(f"{path}, line {number}: there are more than the {sizes.edges:,} edges that the file states")
        kinds.append(kind - 1)
        resources.append(resource - 1)
    if len(kinds) < sizes.edges:
        raise OLPError(f"{path} is cut short: it states {sizes.edges:,} edges, and has {len(kinds):,}")
    return kinds, resources
