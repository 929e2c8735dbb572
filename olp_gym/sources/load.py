"""Turns whatever names a scenario into a Scenario."""

import os
import re
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from olp_gym.core import Instance
from olp_gym.logs.assemble.scenario import log_scenario
from olp_gym.logs.read.frames import is_frame
from olp_gym.logs.read.lengths import length_text
from olp_gym.scenarios.horizon import HORIZONS, with_horizon
from olp_gym.scenarios.scenario import Scenario, replay, with_past
from olp_gym.sources.catalogue import from_catalogue, in_catalogue
from olp_gym.sources.from_code import code_parts, from_code, is_code
from olp_gym.sources.from_file import from_file
from olp_gym.sources.tables import frame_reader
from olp_gym.support import OLPError, build, choice, format_spec, format_value, parse_options, parse_spec
from olp_gym.support.errors import UnknownOption

# Options that are text, even if all digits.
_NAMES = ("bid_column", "resources", "group", "sheet", "encoding", "time", "start", "end", "length", "cancelled_at")
_OPTIONS = re.compile(r":\s*\w+\s*=")


def load_scenario(scenario: Any, **options: Any) -> Scenario:
    """The Scenario for a spec such as `classic:n=2000`, a file, a DataFrame, an Instance, or a generator function.

    `my.py:name` runs that Python file, with your rights, and takes the scenario that it calls `name`.

    `options` are those of a spec (docs/scenarios.md), or those of a log, such as `capacity` (docs/own-data.md).
    """
    scenario, options = split_spec(scenario, options)
    if isinstance(horizon := options.get("horizon"), str) and horizon in HORIZONS:
        del options["horizon"]
        return with_horizon(_with_history(scenario, options), horizon)
    return _with_history(scenario, options)  # a user's generator may have a `horizon` of its own


def split_spec(scenario: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """What a spec names, and its own options together with the given ones."""
    if is_code(scenario):
        path, name, listed = code_parts(scenario)
        return f"{path}:{name}", parse_options(listed) | options
    if isinstance(scenario, str | os.PathLike):
        text = os.fspath(scenario)
        is_file = not isinstance(scenario, str) or _is_path(text)
        name, typed = _split_options(text) if is_file else parse_spec(text)
        return Path(name) if is_file else name, typed | options
    return scenario, dict(options)


def _with_history(scenario: Any, options: dict[str, Any]) -> Scenario:
    try:
        return _load(scenario, options)
    except UnknownOption as error:  # what has periods takes `history` itself
        if error.option == "horizon":
            choice("horizon", options.get("horizon"), HORIZONS)
        if error.option != "history":
            raise
    others = {key: value for key, value in options.items() if key != "history"}
    return with_past(_load(scenario, others), options["history"])


def _load(scenario: Any, options: dict[str, Any]) -> Scenario:
    if isinstance(scenario, Scenario):
        return build(lambda: scenario, options, "a Scenario object")
    if isinstance(scenario, Instance):
        return build(partial(replay, "instance", scenario), options, "an Instance")
    if isinstance(scenario, Path):
        source = {"scenario": str(scenario)} | {key: as_json(value) for key, value in options.items()}
        lengths = {key: source[key] for key, value in options.items() if isinstance(value, timedelta)}
        return replace(from_file(str(scenario), options | lengths), source=source)
    if is_code(scenario):
        return from_code(scenario, options)
    if isinstance(scenario, str):
        return from_catalogue(scenario, options)
    if is_frame(scenario):
        return log_scenario(format_spec("dataframe", options), *frame_reader(scenario, options))
    if callable(scenario):
        return build(partial(Scenario, getattr(scenario, "__name__", "custom"), scenario), options, "a generator")
    kind = type(scenario).__name__
    raise OLPError(f"a scenario is a name, a file, a DataFrame, a Scenario, an Instance or a function, got {kind}")


def _is_path(spec: str) -> bool:
    """Whether a spec names a file. The colon of a Windows drive, as in `C:\\log.csv`, does not start the options."""
    name = spec.partition(":")[0].strip()
    has_drive = re.match(r"[A-Za-z]:", spec) and not _OPTIONS.match(spec, 1)
    exists = any(map(os.path.exists, (name, spec.partition("#")[0])))
    return not in_catalogue(name) and bool(has_drive or re.search(r"[./\\#]", name) or exists)


def _split_options(spec: str) -> tuple[str, dict[str, Any]]:
    """The file and the options of `FILE:key=value,...`. A file that has the whole of `spec` as its name comes first."""
    options, file = _OPTIONS.search(spec), spec.rpartition("#")[0]
    if not options or os.path.exists(spec) or (options.start() < len(file) and os.path.exists(file)):
        return spec, {}
    typed = parse_options(spec[options.start() + 1 :])
    names = {key: format_value(typed[key]) for key in _NAMES if isinstance(typed.get(key), int | float)}
    return spec[: options.start()], typed | names


def as_json(value: Any) -> Any:
    """An option as JSON can hold it."""
    if isinstance(value, timedelta):
        return length_text(value.total_seconds())
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    return list(map(as_json, value)) if isinstance(value, list | tuple) else getattr(value, "tolist", lambda: value)()
