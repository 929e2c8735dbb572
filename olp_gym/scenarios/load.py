"""Turns whatever names a scenario into a Scenario."""

import os
import re
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from olp_gym.errors import OLPError
from olp_gym.problem import Instance
from olp_gym.scenarios.airline_file import read_airline
from olp_gym.scenarios.catalogue import from_catalogue, in_catalogue
from olp_gym.scenarios.orlib import read_orlib
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.scenarios.text import read_text
from olp_gym.scenarios.tokens import content_lines
from olp_gym.specs import build, format_spec, parse_spec


def load_scenario(scenario: Any, **options: Any) -> Scenario:
    """The Scenario for a spec such as `classic:n=2000`, a file path, an Instance, or a generator function.

    `options` are those of a spec, or those of a file: see docs/scenarios.md.
    """
    if isinstance(scenario, Scenario):
        return build(lambda: scenario, options, "a Scenario object")
    if isinstance(scenario, Instance):
        return build(partial(replay, "instance", scenario), options, "an Instance")
    if isinstance(scenario, os.PathLike):
        return _from_file(os.fspath(scenario), options)
    if isinstance(scenario, str):
        name = scenario.partition(":")[0].strip()
        if not in_catalogue(name) and (re.search(r"[./\\#]", name) or os.path.exists(scenario)):
            return _from_file(scenario, options)
        name, typed = parse_spec(scenario)
        return from_catalogue(name, typed | options)
    if callable(scenario):
        return build(partial(Scenario, getattr(scenario, "__name__", "custom"), scenario), options, "a generator")
    raise OLPError(
        f"a scenario is a name, a file, a Scenario, an Instance or a function, got {type(scenario).__name__}"
    )


def _from_file(spec: str, options: dict[str, Any]) -> Scenario:
    return replace(_read_file(spec, options), source={"scenario": spec, **options})


def _read_file(spec: str, options: dict[str, Any]) -> Scenario:
    name, mark, index = spec.rpartition("#")
    if not mark or os.path.exists(spec):
        name, index = spec, ""
    path = Path(name)
    text = read_text(path)
    # An airline file starts with two lines of one number each; a knapsack file has three in its second line.
    head = [len(words) for _, words in islice(content_lines(text), 3)]
    if head == [1, 1, 3][: len(head)] and len(head) > 1:
        if index not in ("", "0"):
            raise OLPError(f"{path} is an airline file, which holds one problem: leave out #{index}")
        requests = build(partial(read_airline, path, text), options, "an airline file")
        return Scenario(path.name, requests, stationary=False, products=requests.products, key=requests.checksum())

    def knapsack(order: str = "shuffle", integral: bool = False) -> Scenario:
        problems = read_orlib(path, text, integral)
        picked = index or ("0" if len(problems) == 1 else "")
        if not re.fullmatch(r"[0-9]{1,9}", picked) or int(picked) >= len(problems):
            last = len(problems) - 1
            raise OLPError(f"{path} holds {len(problems)} problems: name one, from {path}#0 to #{last}")
        return replay(format_spec(f"{path.name}#{int(picked)}", options), problems[int(picked)], order)

    return build(knapsack, options, "an OR-Library file")
