"""Finds the policy that a spec names: a registered name, an object in a file, or a saved agent's folder."""

import hashlib
import inspect
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from olp_gym.errors import OLPError, unknown
from olp_gym.fingerprint import OUR_PACKAGES
from olp_gym.policies.models.deciders import is_sb3_model
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policy import Policy, as_policy
from olp_gym.policy_file import UserModules
from olp_gym.policy_object import Packed, copy_of, pack
from olp_gym.scenarios.text import read_bytes
from olp_gym.specs import build, parse_options, parse_spec

log = logging.getLogger("olp_gym")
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
    location: str = field(default="", repr=False)
    """The absolute path of a policy file."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"target": pack(self.target)} if self.kind == "object" else {})

    @property
    def is_users_code(self) -> bool:
        """Whether it runs code other than ours, which may depend on anything: files, the environment, the time."""
        if self.kind == "name":
            return registered()[self.target].module.partition(".")[0] not in OUR_PACKAGES
        return self.kind != "agent"

    @property
    def package_version(self) -> dict[str, str]:
        """The name and version of the package that a registered policy comes from."""
        distribution = registered()[self.target].dist if self.kind == "name" else None
        return {distribution.name: distribution.version} if distribution else {}

    @property
    def checksum(self) -> str | None:
        """A digest of the files' content."""
        return hashlib.sha256(b"".join(self.files.values())).hexdigest()[:16] if self.files else None

    def copy(self) -> "Recipe":
        """A recipe whose policy can play without changing this one's object."""
        if self.kind != "object" or isinstance(self.target, Packed):
            return self
        try:
            return replace(self, target=copy_of(self.target))
        except Exception as error:  # nor can it go to a worker, so there is no other result to agree with
            log.info("%s cannot be copied (%s), so its `reset` must clear all its state", self.label, error)
            return self

    def make(self) -> Policy:
        """A policy ready for `reset`. A file is run afresh."""
        with self.in_use() as policy:
            return policy

    @contextmanager
    def in_use(self) -> Iterator[Policy]:
        """As `make`, and until the block ends no other thread runs a user's code."""
        # A worker with no shared disk has the file's neighbours, if at all, at the path as it was typed.
        path = self.location if os.path.exists(self.location) else next(iter(self.files), "")
        modules = UserModules(Path(path).parent.resolve() if self.kind == "file" else None)
        with modules.active() if self.is_users_code else nullcontext():
            yield as_policy(self._build(modules, path))

    def _build(self, modules: UserModules, path: str) -> Any:
        if self.kind == "object":
            return self.target.unpack(modules) if isinstance(self.target, Packed) else self.target
        if self.kind == "agent":
            return entry_points(group="olp_gym.loaders")["agent"].load()(self.label, self.files)
        if self.kind == "name":
            point = registered()[self.target]
            modules.claim(point.module)
            return build(point.load(), self.options, f"policy {self.target}")
        ((typed, source),) = self.files.items()
        names = vars(modules.run_file(path, source))
        if self.target not in names:
            raise unknown(f"name in {typed}:", self.target, [name for name in names if not name.startswith("_")])
        found = names[self.target]
        return build(found if inspect.isclass(found) else lambda: found, self.options, self.target)


def read_recipe(policy: Any) -> Recipe:
    """The recipe for a spec, or for a policy object."""
    if isinstance(policy, Recipe):
        return policy
    if not isinstance(policy, str | os.PathLike):
        name = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
        # A model is looked at now: a copy of it may have lost its environment.
        return Recipe(str(name), "", "object", ModelPolicy(policy) if is_sb3_model(policy) else policy)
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
        options = parse_options(match["options"] or "")
        return Recipe(spec, spec, "file", match["object"], options, files, os.path.abspath(match["path"]))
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
