"""A folder of training seeds: one agent in each `seed-N`, as `olp-gym train --seed 0 --seed 1` writes them."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from olp_gym.policies.recipe import CARD, CHECKPOINT, NETWORK, WEIGHTS, Recipe
from olp_gym.support import OLPError

_MODEL_SUFFIXES = ".pt", ".pth", ".ckpt", ".zip", ".pkl", ".onnx", ".npz", ".safetensors", ".msgpack", ".keras", ".h5"


def seed_folders(folder: str) -> list[Path]:
    """All that is named like a seed's folder, finished or not."""
    return sorted(path for path in Path(folder).glob("seed-*") if not path.is_file())


def training_seeds(folder: str) -> list[int]:
    """The folder's seeds in order. None is passed over, as the mean would then be of fewer than it seems."""
    found = seed_folders(folder)
    if not found:
        raise _no_agent(Path(folder))
    for path in found:
        if not re.fullmatch(r"seed-(0|[1-9][0-9]{0,17})", path.name):
            raise OLPError(f"{path} is not named like seed-0 or seed-12: rename it, or move it out of {folder}")
        if not (path / CARD).exists():
            raise _no_agent(path)
    if len(found) == 1:
        raise OLPError(f"{folder} holds only one training seed: add another, or name {found[0]}")
    return sorted(int(path.name.removeprefix("seed-")) for path in found)


def _no_agent(folder: Path) -> OLPError:
    """What the folder holds in place of an agent, and what to do about it."""
    is_begun = folder.name.startswith("seed-") and not any(folder.glob("[!.]*"))
    if is_begun or (folder / CHECKPOINT).exists():
        return OLPError(f"{folder} is unfinished, as it has no {CARD}: train it to the end with --resume")
    cause = f"{folder} is not a saved agent: it has no {CARD}"
    if any(folder.glob(f"*/seed-*/{CARD}")):
        return OLPError(f"{cause}. As an entry, it needs an entry.toml with its name and authors")
    if models := sorted(path.name for path in folder.glob("*.*") if path.suffix in _MODEL_SUFFIXES):
        return OLPError(f"{cause}. Load {models[0]} in Python, and save it with agents.save(model, folder, env=...)")
    return OLPError(cause)


def check_alike(recipe: Recipe) -> None:
    """Refuse agents that are not runs of one experiment."""
    for difference in _differences(recipe, "algorithm", "scenarios"):
        raise OLPError(f"{recipe.label} is not one experiment: {difference}. Name each agent by itself")


def doubts(recipe: Recipe) -> Iterator[str]:
    """Why the agents may not be independent runs of one experiment."""
    if recipe.kind != "agent":
        return
    yield from _differences(recipe, "steps", "settings", "wrappers")
    first_with: dict[bytes, int] = {}
    for seed, agent in zip(recipe.training_seeds, recipe.agents, strict=True):
        if (first := first_with.setdefault(agent.files[WEIGHTS] + agent.files.get(NETWORK, b""), seed)) != seed:
            yield f"seed-{first} and seed-{seed} have the same weights, so the intervals may be too narrow"


def _differences(recipe: Recipe, *keys: str) -> Iterator[str]:
    (first, expected), *others = zip(recipe.training_seeds, map(_facts, recipe.agents), strict=True)
    for key in keys:
        for seed, facts in [other for other in others if other[1].get(key) != expected.get(key)][:1]:
            yield f"seed-{first} has the {key} {expected.get(key)}, and seed-{seed} {facts.get(key)}"


def _facts(agent: Recipe) -> dict[str, Any]:
    """Its card, with the scenarios as their keys. The algorithm of a user's own model is named in its command."""
    try:
        card = json.loads(agent.files[CARD])
        algorithm = card["command" if card["algorithm"] == "imported" else "algorithm"]
        return card | {"algorithm": algorithm, "scenarios": sorted(str(each["key"]) for each in card["scenarios"])}
    except ValueError, TypeError, KeyError, RecursionError:
        raise OLPError(f"{agent.label}: {CARD} is damaged: it must name an algorithm and scenarios") from None
