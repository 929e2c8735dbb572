"""Reads a folder of saved agents: one agent, one for each training seed, or an entry with those of each scenario."""

import json
import logging
import os
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

from olp_gym.policies.curves import thinned
from olp_gym.policies.recipe import AGENT_FILES, CARD, NETWORK, Recipe
from olp_gym.policies.registry import version_meant
from olp_gym.policies.seed_folders import check_alike, seed_folders, training_seeds
from olp_gym.support import OLPError, unknown
from olp_gym.support.limits import MAX_NETWORK_BYTES, check_limit
from olp_gym.support.text import decode, read_bytes

log = logging.getLogger("olp_gym")
ENTRY = "entry.toml"
_TEXTS = "name", "description", "url", "command"
_MOST_BYTES, _LONGEST_NAME = 20_000, 200


def is_entry(folder: str | os.PathLike[str]) -> bool:
    return os.path.lexists(Path(folder, ENTRY))


def folder_recipe(spec: str, folder: str, options: dict[str, Any]) -> Recipe:
    if not is_entry(folder):
        return _agent_recipe(spec, folder, options)
    if options:
        raise OLPError(f"{folder} is an entry, which plays as it was submitted and takes no options")
    facts, parts, played = _read_facts(Path(folder, ENTRY)), {}, set[Path]()
    for path in sorted(Path(folder).iterdir()):
        if (seeds := seed_folders(str(path))) or (path / CARD).exists():
            own = seeds[0] if len(seeds) == 1 and (seeds[0] / CARD).exists() else path
            part = _agent_recipe(str(own), str(own), {})
            parts[path.name] = replace(part, entry=facts | _training(part.agents))
            played |= {own / name for name in part.files}
    for card in sorted(set(Path(folder).glob(f"*/*/{CARD}")) - played):
        raise OLPError(f"{card.parent} holds an agent that would not play: name it like airline/seed-0, or move it out")
    if not parts or any(name.startswith("seed-") for name in parts):
        raise OLPError(f"{folder} must have its agents in a folder for each scenario, such as airline/seed-0")
    return Recipe(facts["name"], spec, "agent", entry=facts, parts=parts)


def _read_facts(path: Path) -> dict[str, Any]:
    check_limit(f"bytes in {path}", len(content := read_bytes(path, _MOST_BYTES + 1)), _MOST_BYTES)
    try:
        given = tomllib.loads(decode(path, content, None))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise OLPError(f"{path} is not TOML: {error}") from None
    for key in given.keys() - {"authors", *_TEXTS}:
        raise unknown(f"key of {path}:", key, ["authors", *_TEXTS])
    facts = {key: given.get(key, "") for key in _TEXTS}
    authors = [given["authors"]] if isinstance(given.get("authors"), str) else given.get("authors", [])
    if not isinstance(authors, list) or not all(isinstance(text, str) for text in (*facts.values(), *authors)):
        raise OLPError(f"{path}: each value must be text in quotes, and authors may be a list of such texts")
    name = facts["name"].strip()
    if not name or not authors or not all(map(str.strip, authors)):
        raise OLPError(f'{path} must have a name and authors, as in name = "my-ppo" and authors = ["A. Name"]')
    check_limit(f"characters in the name in {path}", len(name), _LONGEST_NAME)
    if version_meant(name.partition(":")[0].strip().lower()):
        raise OLPError(f"{path}: {name} is the name of a built-in policy, so choose another")
    return facts | {"name": name, "authors": authors}


def _training(agents: list[Recipe]) -> dict[str, Any]:
    """The most `steps` that any of them took, and their mean `curve` if they have one."""
    steps, points = [], []
    for agent in agents:
        try:
            card = json.loads(agent.files[CARD])
            steps.append(card["steps"])
            points += thinned(card["curve"]) if "curve" in card else []
            if type(steps[-1]) is not int or steps[-1] < 0:
                raise ValueError
        except ValueError, TypeError, KeyError, RecursionError, OLPError:
            raise OLPError(f"{agent.label}: {CARD} is damaged: its training steps or curve are no numbers") from None
    return {"steps": max(steps)} | ({"curve": thinned(points)} if points else {})


def _agent_recipe(spec: str, folder: str, options: dict[str, Any]) -> Recipe:
    seeds = [] if Path(folder, CARD).exists() else training_seeds(folder)
    names = [f"seed-{seed}/{file}" for seed in seeds for file in AGENT_FILES] or AGENT_FILES
    paths = {name: Path(folder, name) for name in names}
    files = {name: _agent_file(path) for name, path in paths.items() if path.name != NETWORK or os.path.lexists(path)}
    recipe = Recipe(spec, spec, "agent", None, options, files, training_seeds=seeds)
    if seeds:
        check_alike(recipe)
        for card in sorted(set(Path(folder).glob(f"*/{CARD}")) - set(paths.values())):
            log.warning("warning: %s is not named like seed-0, so its agent does not play", card.parent)
    elif seed_folders(folder):
        log.warning("%s is an agent itself, so the training seeds in it do not play: move them to a new folder", folder)
    return recipe


def _agent_file(path: Path) -> bytes:
    if path.name == NETWORK and path.is_file():
        check_limit(f"bytes in {path}", path.stat().st_size, MAX_NETWORK_BYTES)
    return read_bytes(path)
