"""A scenario from a user's Python file, `my.py:name`. The file is code, and is run as a policy file is."""

import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from olp_gym.core import Instance
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.support import OLPError, build, check_options, describe_error, flag, read_bytes
from olp_gym.support.specs import FILE_SPEC, format_spec
from olp_gym.support.user_modules import UserModules, checksum_of, whereabouts


def is_code(spec: Any) -> bool:
    """Whether `load_scenario` would run a file for this spec. It never does for a Path."""
    match = isinstance(spec, str) and FILE_SPEC.fullmatch(spec)
    return bool(match and not re.search(r":\s*\w+\s*=", match["path"]))  # not `log.csv:group=a.py`


def from_code(spec: str, options: dict[str, Any]) -> Scenario:
    """The scenario of `file.py:name`. Its source has the file's checksum as `code`."""
    path, name, _ = code_parts(spec)
    if not name:
        raise OLPError(f"name the scenario in the file, as in {path}:my_scenario")
    generator = _FileGenerator(path, os.path.abspath(path), read_bytes(Path(path)), name, options)
    source = {"scenario": format_spec(f"{path}:{name}", options), "code": checksum_of(generator.text)}
    return replace(generator.scenario, generate=generator, source=source)


def has_changed(source: Mapping[str, Any]) -> bool:
    """Whether the file of a scenario's source is still there, and is no longer the same. It is read, and not run."""
    if not is_code(source.get("scenario")):
        return False
    try:
        return checksum_of(read_bytes(Path(code_parts(source["scenario"])[0]))) != source.get("code")
    except OLPError:
        return False


def code_parts(spec: str) -> tuple[str, ...]:
    """The path, the name and the options of `file.py:name:key=value`."""
    match = FILE_SPEC.fullmatch(spec)
    assert match
    return match.groups("")


@dataclass(frozen=True, eq=False)
class _FileGenerator:
    """It travels as the file's text, which runs again where it arrives."""

    path: str
    location: str
    """The absolute path."""
    text: bytes
    name: str
    options: dict[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return _FileGenerator, (self.path, self.location, self.text, self.name, self.options)

    def __call__(self, rng: np.random.Generator) -> Instance:
        with self._errors_named():
            return self.scenario.generate(rng)

    @cached_property
    def scenario(self) -> Scenario:
        path = whereabouts(self.location, self.path)
        modules = UserModules(Path(path).parent.resolve())
        with self._errors_named(), modules.active():
            scenario = _as_scenario(modules.take(path, self.text, self.name), self.name, self.options)
        name = scenario.name + format_spec("", self.options).replace(":", "," if ":" in scenario.name else ":", 1)
        return replace(scenario, name=name, key=name if scenario.key == scenario.name else scenario.key)

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except OLPError, MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise OLPError(f"the scenario {self.path}:{self.name} failed: {describe_error(error)}") from error


def _as_scenario(found: Any, name: str, options: dict[str, Any]) -> Scenario:
    """`found` is a Scenario, an Instance, a generator, or a function or class that makes one of them from options."""
    if isinstance(found, Scenario):
        return build(lambda: found, options, name)
    if isinstance(found, Instance):
        return build(partial(replay, name, found), options, name)
    if not callable(found):
        wanted = "a Scenario or a function from a numpy Generator to an Instance"
        raise OLPError(f"{name} must be {wanted}, got {found!r:.60}")
    own = inspect.signature(found).parameters
    claim = {key: value for key, value in options.items() if key == "stationary" and key not in own}
    options = {key: value for key, value in options.items() if key not in claim}
    if _takes_a_generator(found, options):
        check_options(partial(found, None), options, name)
        scenario = Scenario(name, partial(found, **options))
    else:
        made = build(found, options, name)
        if callable(made) and not _takes_a_generator(made, {}):
            raise OLPError(f"{name} must make a function that takes a numpy Generator")
        if isinstance(made, Instance):  # it was drawn from something else than a seed, or takes no seed at all
            raise OLPError(f"{name} must take a numpy Generator as its first argument, as in `def {name}(rng):`")
        scenario = _as_scenario(made, name, {})
    return replace(scenario, stationary=flag("stationary", claim["stationary"])) if claim else scenario


def _takes_a_generator(function: Callable[..., Any], options: Mapping[str, Any]) -> bool:
    """Whether its first argument is called `rng`, or is one that neither a default nor an option supplies."""
    first = next(iter(inspect.signature(function).parameters.values()), None)
    if first is None or inspect.isclass(function) or first.kind in (first.KEYWORD_ONLY, first.VAR_KEYWORD):
        return False
    return first.name == "rng" or (first.default is first.empty and first.name not in options)
