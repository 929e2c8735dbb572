"""Finds the policy that a spec names: a registered name, an object in a file, or a folder of saved agents."""

import logging
import os
import re
from pathlib import Path
from typing import Any

from olp_gym.core.policy import Policy
from olp_gym.policies.models.deciders import is_sb3_model
from olp_gym.policies.models.policy import ModelPolicy
from olp_gym.policies.recipe import AGENT_FILES, CARD, Recipe
from olp_gym.policies.registry import listed, version_meant
from olp_gym.policies.seed_folders import check_alike, seed_folders, training_seeds
from olp_gym.support.errors import OLPError, unknown
from olp_gym.support.specs import FILE_SPEC, format_spec, parse_options, parse_spec
from olp_gym.support.text import read_bytes

log = logging.getLogger("olp_gym")
_NAME = re.compile(r"(?:[A-Za-z]:[/\\])?[^:]*")  # up to the first colon, other than that of a Windows drive


def read_recipe(policy: Any) -> Recipe:
    """The recipe for a spec, or for a policy object."""
    if isinstance(policy, Recipe):
        return policy
    if not isinstance(policy, str | os.PathLike):
        name = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
        # A model is looked at now: a copy of it may have lost its environment.
        return Recipe(str(name), "", "object", ModelPolicy(policy) if is_sb3_model(policy) else policy)
    spec = os.fspath(policy)
    name = _NAME.findall(spec)[0].strip()
    if isinstance(policy, str) and (version := version_meant(name)):
        return Recipe(spec, spec, "name", version, parse_spec(spec)[1])
    if os.path.isdir(spec):
        return _agent_recipe(spec, spec, {})
    folder, _, options = spec.rpartition(":")
    if name in folder and "=" in options and os.path.isdir(folder):
        return _agent_recipe(spec, folder, parse_options(options))
    if match := FILE_SPEC.fullmatch(spec):
        return _file_recipe(spec, **match.groupdict(""))
    if re.search(r"[/\\]", name):
        raise OLPError(f"{spec}: no such folder of a saved agent")
    if "," in name:
        raise OLPError(f"{spec!r} is not one policy: repeat --policy for each")
    raise unknown("policy or agent's folder", name, listed())


def _agent_recipe(spec: str, folder: str, options: dict[str, Any]) -> Recipe:
    seeds = [] if Path(folder, CARD).exists() else training_seeds(folder)
    names = [f"seed-{seed}/{file}" for seed in seeds for file in AGENT_FILES] or AGENT_FILES
    files = {name: read_bytes(Path(folder, name)) for name in names}
    recipe = Recipe(spec, spec, "agent", None, options, files, training_seeds=seeds)
    if seeds:
        check_alike(recipe)
    elif seed_folders(folder):
        log.warning("%s is an agent itself, so the training seeds in it do not play: move them to a new folder", folder)
    return recipe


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
