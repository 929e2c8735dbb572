"""Finds the policy that a spec names: a registered name, an object in a file, or a folder of saved agents."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from olp_gym.core import Policy
from olp_gym.policies.agent_folders import folder_recipe
from olp_gym.policies.models.deciders import is_sb3_model
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.recipe import Recipe
from olp_gym.policies.registry import listed, version_meant
from olp_gym.support import OLPError, read_bytes, unknown
from olp_gym.support.specs import FILE_SPEC, format_spec, parse_options, parse_spec

_NAME = re.compile(r"(?:[A-Za-z]:[/\\])?[^:]*")  # up to the first colon, other than that of a Windows drive


def read_recipe(policy: Any) -> Recipe:
    """The recipe for a spec, or for a policy object."""
    if isinstance(policy, Recipe):
        return policy
    if isinstance(policy, list | tuple) and not callable(policy) and not hasattr(policy, "act"):
        return _seeds_recipe(policy)
    if not isinstance(policy, str | os.PathLike):
        name = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
        # A model is looked at now: a copy of it may have lost its environment.
        return Recipe(str(name), "", "object", ModelPolicy(policy) if is_sb3_model(policy) else policy)
    spec = os.fspath(policy)
    name = _NAME.findall(spec)[0].strip()
    if isinstance(policy, str) and (version := version_meant(name)):
        return Recipe(spec, spec, "name", version, parse_spec(spec)[1])
    if os.path.isdir(spec):
        return folder_recipe(spec, spec, {})
    folder, _, options = spec.rpartition(":")
    if name in folder and "=" in options and os.path.isdir(folder):
        return folder_recipe(spec, folder, parse_options(options))
    if match := FILE_SPEC.fullmatch(spec):
        return _file_recipe(spec, **match.groupdict(""))
    if re.search(r"[/\\]", name):
        raise OLPError(f"{spec}: no such folder of a saved agent")
    if "," in name:
        raise OLPError(f"{spec!r} is not one policy: repeat --policy for each")
    raise unknown("policy or agent's folder", name, listed())


def _seeds_recipe(models: Sequence[Any]) -> Recipe:
    """The models of several training seeds, as one entrant."""
    recipes = list(map(read_recipe, models))
    if not recipes or any(each.kind != "object" or each.options or each.training_seeds for each in recipes):
        raise OLPError("a list of training seeds must hold models or policy objects; saved agents go in seed-N folders")
    if len(set(map(id, models))) < len(models):
        raise OLPError("a list of training seeds has the same model twice, so its intervals would be too narrow")
    if len(recipes) == 1:
        return recipes[0]
    return replace(recipes[0], target=[each.target for each in recipes], training_seeds=range(len(recipes)))


def _file_recipe(spec: str, path: str, name: str, options: str) -> Recipe:
    if not name:
        raise OLPError(f"name the policy in the file, as in {path}:MyPolicy")
    files = {path: read_bytes(Path(path))}
    return Recipe(spec, spec, "file", name, parse_options(options), files, os.path.abspath(path))


def tuned(policy: type, **fixed: Any) -> Recipe:
    """`tune=true` for a class in Python, to pass wherever a policy is scored. The `fixed` options are not tuned."""
    if not isinstance(policy, type):
        raise OLPError(f"tuned takes a policy's class, got {type(policy).__name__}; in a spec, add tune=true")
    options = fixed | {"tune": True}
    return Recipe(format_spec(policy.__name__, options), "", "object", policy, options)


def load_policy(policy: Any) -> Policy:
    """The policy for `name`, `name:key=value`, `file.py:Object`, a saved agent's folder, or a policy object."""
    return read_recipe(policy).make()
