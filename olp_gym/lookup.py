"""Finds the policy that a spec names: a registered name, an object in a file, or a saved agent's folder."""

import hashlib
import inspect
import os
import re
import sys
import types
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from olp_gym.errors import OLPError, unknown
from olp_gym.policy import Policy, as_policy
from olp_gym.scenarios.text import read_bytes
from olp_gym.specs import build, parse_options, parse_spec

_FILE_SPEC = re.compile(r"(?P<path>.+?\.py)(?::(?P<object>[^:]*)(?::(?P<options>.*))?)?", re.DOTALL)
AGENT_FILES = ("agent.json", "weights.safetensors")


@cache
def registered() -> dict[str, EntryPoint]:
    """The policies that installed packages announce in the entry point group `olp_gym.policies`."""
    return {point.name: point for point in entry_points(group="olp_gym.policies")}


@dataclass(frozen=True)
class Recipe:
    """All that is needed to make a policy, with the content of its files, so that it can travel to another machine.

    Reading a recipe runs no code of the user's. `make` does.
    """

    label: str
    """Its name in the results."""
    spec: str
    kind: str
    """`name`, `file`, `agent` or `object`."""
    target: Any = None
    """The registered name, the name of the object in the file, or the object itself."""
    options: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    @property
    def checksum(self) -> str | None:
        """A digest of the files' content."""
        return hashlib.sha256(b"".join(self.files.values())).hexdigest()[:16] if self.files else None

    def make(self) -> Policy:
        """A policy ready for `reset`."""
        if self.kind == "object":
            return as_policy(self.target)
        if self.kind == "agent":
            loader = entry_points(group="olp_gym.loaders")["agent"].load()
            return as_policy(loader(self.label, self.files))
        if self.kind == "name":
            return as_policy(build(registered()[self.target].load(), self.options, f"policy {self.target}"))
        ((path, source),) = self.files.items()
        names = vars(_run_file(path, source))
        if self.target not in names:
            raise unknown(f"name in {path}:", self.target, [name for name in names if not name.startswith("_")])
        found = names[self.target]
        return as_policy(build(found if inspect.isclass(found) else lambda: found, self.options, self.target))


@cache
def _run_file(path: str, source: bytes) -> types.ModuleType:
    module = types.ModuleType(f"olp_gym_policy_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__, sys.modules[module.__name__] = path, module
    folder = str(Path(path).parent.resolve())
    sys.path.append(folder)  # as for a script, the modules beside it can be imported
    try:
        exec(compile(source, path, "exec"), vars(module))
    finally:
        sys.path.remove(folder)
    return module


def read_recipe(policy: Any) -> Recipe:
    """The recipe for a spec, or for a policy object."""
    if isinstance(policy, Recipe):
        return policy
    if not isinstance(policy, str | os.PathLike):
        name = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
        return Recipe(str(name), "", "object", policy)
    spec = os.fspath(policy)
    name = spec.partition(":")[0].strip()
    if name in registered() and isinstance(policy, str):
        return Recipe(spec, spec, "name", *parse_spec(spec))
    if os.path.isdir(spec):
        if not (Path(spec) / AGENT_FILES[0]).exists():
            raise OLPError(f"{spec} is not a saved agent: it has no {AGENT_FILES[0]}")
        return Recipe(spec, spec, "agent", files={file: read_bytes(Path(spec) / file) for file in AGENT_FILES})
    if match := _FILE_SPEC.fullmatch(spec):
        if not match["object"]:
            raise OLPError(f"name the policy in the file, as in {match['path']}:MyPolicy")
        files = {match["path"]: read_bytes(Path(match["path"]))}
        return Recipe(spec, spec, "file", match["object"], parse_options(match["options"] or ""), files)
    if re.search(r"[/\\]", name):
        raise OLPError(f"{spec}: no such folder of a saved agent")
    if "," in name:
        raise OLPError(f"{spec!r} is not one policy: repeat --policy for each")
    raise unknown("policy or agent's folder", name, registered())


def load_policy(policy: Any) -> Policy:
    """The policy for `name`, `name:key=value`, `file.py:Object`, a saved agent's folder, or a policy object."""
    return read_recipe(policy).make()


def parameters_of(policy: Policy) -> dict[str, Any]:
    """The policy's settings, as JSON can hold them."""
    found = getattr(policy, "parameters", None)
    if not isinstance(found, Mapping):
        names = inspect.signature(type(policy)).parameters
        found = {name: getattr(policy, name) for name in names if hasattr(policy, name)}
    return {str(name): _plain(value) for name, value in found.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if abs(value) < float("inf") else str(value)
    return value if value is None or isinstance(value, str | int) else f"<{type(value).__name__}>"
