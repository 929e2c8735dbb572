"""Finds the policy that a spec names: a registered name, an object in a file, or a saved agent's folder."""

import os
import re
from pathlib import Path
from typing import Any

from olp_gym.policies.models.deciders import is_sb3_model
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.protocol import Policy
from olp_gym.policies.recipe import AGENT_FILES, Recipe
from olp_gym.policies.registry import listed, version_meant
from olp_gym.support.errors import OLPError, unknown
from olp_gym.support.specs import parse_options, parse_spec
from olp_gym.support.text import read_bytes

_FILE_SPEC = re.compile(r"(?P<path>.+?\.py)(?::(?P<object>[^:]*)(?::(?P<options>.*))?)?", re.DOTALL)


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
    if isinstance(policy, str) and (version := version_meant(name)):
        return Recipe(spec, spec, "name", version, parse_spec(spec)[1])
    folder, _, rest = spec.rpartition(":")
    if os.path.isdir(spec) or ("=" in rest and os.path.isdir(folder)):
        folder, options = (spec, {}) if os.path.isdir(spec) else (folder, parse_options(rest))
        if not (Path(folder) / AGENT_FILES[0]).exists():
            raise OLPError(f"{folder} is not a saved agent: it has no {AGENT_FILES[0]}")
        return Recipe(
            spec, spec, "agent", None, options, {file: read_bytes(Path(folder) / file) for file in AGENT_FILES}
        )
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
    raise unknown("policy or agent's folder", name, listed())


def load_policy(policy: Any) -> Policy:
    """The policy for `name`, `name:key=value`, `file.py:Object`, a saved agent's folder, or a policy object."""
    return read_recipe(policy).make()
