"""Finds the words that load a scenario again in another process: for an agent's card, and for an environment's spec."""

import re
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from types import ModuleType
from typing import Any

from olp_gym.core import Instance
from olp_gym.scenarios.scenario import Scenario
from olp_gym.support.fingerprint import OUR_PACKAGES


def arguments_for(given: Any) -> dict[str, Any] | None:
    """The arguments of `load_scenario` for a Scenario or a generator, or None if no name or file has it."""
    if isinstance(given, Scenario) and given.is_as_loaded:
        return {key: value for key, value in (given.source or {}).items() if key != "code"}
    if (isinstance(given, Scenario | Instance) or callable(given)) and (spec := next(_specs_of(given), None)):
        return {"scenario": spec}
    if not isinstance(given, Scenario):
        return None
    plain = Scenario(given.name, given.generate, given.stationary, past=given.past, key=given.key, family=given.family)
    is_plain = all(getattr(given, each.name) in [getattr(plain, each.name)] for each in fields(plain))
    if not is_plain or not (spec := next(_specs_of(given.generate), None)):
        return None
    history = {"history": given.past} if given.past else {}
    return {"scenario": spec + ":stationary=false" * (not given.stationary), **history}


def _specs_of(thing: Any) -> Iterator[str]:
    """`file.py:name` for each name of it in a module. The running script comes last."""
    modules = sorted(sys.modules.copy().items(), key=lambda item: item[0] in ("__main__", "__mp_main__"))
    for module_name, module in modules:
        if type(module) is ModuleType and module_name.partition(".")[0] not in OUR_PACKAGES:
            names = [name for name, value in vars(module).copy().items() if value is thing]
            file = str(vars(module).get("__file__"))
            yield from (f"{file}:{name}" for name in names if _can_be_run_for(Path(file), name, module_name))


def _can_be_run_for(file: Path, name: str, module_name: str) -> bool:
    """Whether running the file by itself defines the name, and does not start the user's program again."""
    if file.suffix != ".py" or not file.is_file():
        return False
    text = file.read_text("utf-8", "replace")

    def has(pattern: str) -> bool:
        return bool(re.search(pattern, text, re.MULTILINE))

    is_quiet = module_name not in ("__main__", "__mp_main__") or has(r"^if __name__ ==")
    return is_quiet and has(rf"^(def )?{re.escape(name)}\b") and not has(r"^\s*from \.")
