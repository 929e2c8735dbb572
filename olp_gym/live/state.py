"""The file of a saved allocator: its arrays as safetensors, with the rest as JSON. Reading one runs no code from it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from olp_gym.core import Instance, Layout, MatchingInstance, is_sparse, sparse_bundles
from olp_gym.live.forms import HotelForm, LogForm
from olp_gym.live.period import Period
from olp_gym.live.player import Step
from olp_gym.live.rows import RowReader
from olp_gym.live.terms import Terms
from olp_gym.policies.lookup import read_recipe
from olp_gym.policies.recipe import AGENT_FILES, Recipe
from olp_gym.policies.registry import registered
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.catalogue import from_catalogue, in_catalogue
from olp_gym.sources.load import load_scenario
from olp_gym.support import Array, OLPError, parse_spec, read_bytes, write_atomically
from olp_gym.support.tensors import section, serialized

FORMAT = 1
_CARD, _CHECKSUM = "allocator.json", "checksum"
_SPARSE = "data", "indices", "indptr", "shape"
Arrays = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class State:
    """All that an allocator needs to decide its bids again."""

    recipe: Recipe
    terms: Terms
    """As they were before the first bid."""
    steps: Sequence[Step]
    estimated_from: int | None
    """The first step at which the horizon was no longer the true count."""
    period: Period | None
    sold: int
    """How many of the first steps were sold before, whatever the policy says."""


def write_state(path: Path, state: State) -> None:
    """Replace the file, or leave it as it was."""
    recipe, terms, steps = state.recipe, state.terms, state.steps
    card = {
        "format": FORMAT,
        "policy": _policy_card(recipe),
        "scenario": terms.scenario and _scenario_card(terms.scenario),
        "layout": terms.layout and asdict(terms.layout),
        "history": [each.integral for each in terms.history],
        "estimated_from": state.estimated_from,
        "period": state.period and asdict(replace(state.period, moments=())),
        "sold": state.sold,
    } | {name: getattr(terms, name) for name in ("horizon", "integral", "seed", "exact")}
    arrays = {
        _CARD: np.frombuffer(json.dumps(card, default=np.generic.item).encode(), np.uint8),
        "capacity": terms.capacity,
        "steps/counts": np.array([len(step.places) for step in steps], np.int64),
        "steps/places": np.concatenate([np.empty(0, np.int64), *(step.places for step in steps)]),
        "steps/values": np.concatenate([np.empty(0), *(step.values for step in steps)]),
        "steps/steps_left": np.array([step.steps_left for step in steps], float),
    }
    if recipe.kind == "agent":
        arrays |= {f"agent/{name}": np.frombuffer(content, np.uint8) for name, content in recipe.files.items()}
    for index, instance in enumerate(terms.history):
        arrays |= {f"history/{index}/{name}": array for name, array in _instance_arrays(instance).items()}
    for index, moments in enumerate(state.period.moments if state.period else ()):
        arrays[f"moments/{index}"] = moments
    write_atomically(path, serialized(arrays | {_CHECKSUM: _checksum(arrays)}))


def read_state(path: Path, policy: Any, scenario: Any) -> State:
    """A `policy` or a `scenario` that is given takes the place of the one saved."""
    card, arrays = _read_checked(path)
    layout = card["layout"] and Layout(**card["layout"])
    history = [_instance(section(arrays, f"history/{i}"), whole) for i, whole in enumerate(card["history"])]
    known, capacity = _scenario(path, card["scenario"], scenario), arrays["capacity"]
    capacity.setflags(write=False)
    terms = Terms(capacity, card["horizon"], history, card["integral"], card["seed"], layout, card["exact"], known)
    places, values = (np.split(arrays[f"steps/{name}"], arrays["steps/counts"].cumsum()) for name in Step._fields[:2])
    steps = list(map(Step, places[:-1], values[:-1], arrays["steps/steps_left"].tolist(), strict=True))
    recipe = _recipe(path, card["policy"], section(arrays, "agent")) if policy is None else read_recipe(policy)
    period = card["period"] and _period(card["period"], [arrays[f"moments/{i}"] for i in range(len(history))])
    return State(recipe, terms, steps, card["estimated_from"], period, card["sold"])


def _read_checked(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    content = read_bytes(path)
    try:
        arrays = safetensors.numpy.load(content)
        card = json.loads(arrays[_CARD].tobytes())
        version = card["format"]
    except safetensors.SafetensorError, KeyError, ValueError, TypeError:
        raise OLPError(f"{path} is not a saved Allocator, or is damaged") from None
    if version != FORMAT:
        raise OLPError(f"{path} has format {version!r}, and this release reads {FORMAT}: upgrade olp-gym")
    if not np.array_equal(arrays.pop(_CHECKSUM, ()), _checksum(arrays)):
        raise OLPError(f"{path} is damaged: its content is not what was saved")
    return card, arrays


def _checksum(arrays: Arrays) -> Array:
    hasher = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        hasher.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
    return np.frombuffer(hasher.digest(), np.uint8)


def _policy_card(recipe: Recipe) -> dict[str, Any]:
    """Of a user's code it keeps the name alone."""
    is_kept = recipe.kind in ("name", "agent")
    kept = {"version": recipe.version, "options": dict(recipe.options)} if is_kept else {}
    return {"label": recipe.label, "kind": recipe.kind} | kept


def _recipe(path: Path, card: dict[str, Any], files: Arrays) -> Recipe:
    label, kind = card["label"], card["kind"]
    if kind == "agent":
        contents = {name: files[name].tobytes() for name in AGENT_FILES if name in files}
        return Recipe(label, label, kind, None, card["options"], contents)
    if kind != "name":
        raise OLPError(
            f"{path} was saved with the policy {label}, which is Python code, and a save holds none. "
            "Hand it over again: Allocator.load(path, policy=...)"
        )
    if card["version"] not in registered():
        raise OLPError(f"{path} was saved with the policy {card['version']}, which is not installed")
    return Recipe(label, label, kind, card["version"], card["options"])


def _scenario_card(scenario: Scenario) -> dict[str, Any]:
    spec = "" if scenario.is_users_code else (scenario.source or {})["scenario"]
    return {"name": scenario.name, "key": scenario.key, "spec": spec if in_catalogue(spec.partition(":")[0]) else None}


def _scenario(path: Path, card: dict[str, Any] | None, given: Any) -> Scenario | None:
    if card is None:
        if given is not None:
            raise OLPError(f"{path} was saved with no scenario: leave it out")
        return None
    if given is None and card["spec"] is None:
        raise OLPError(
            f"{path} was saved with the scenario {card['name']}, which is not in the catalogue. "
            "Hand it over again: Allocator.load(path, scenario=...)"
        )
    scenario = from_catalogue(*parse_spec(card["spec"])) if given is None else load_scenario(given)
    if scenario.key != card["key"]:
        raise OLPError(f"{path} was saved with the scenario {card['name']}, and {scenario.name} is another")
    return scenario


def _period(card: dict[str, Any], moments: list[Array]) -> Period:
    form = card["reader"]["form"]
    reader = RowReader(**card["reader"] | {"form": (HotelForm if "hotel" in form else LogForm)(**form)})
    return replace(Period(**card), reader=reader, moments=moments)


def _instance_arrays(instance: Instance) -> dict[str, Array]:
    """A sparse matrix stays one, so that the policy computes with it just as before."""
    is_matching = isinstance(instance, MatchingInstance)
    matrix = instance.rows if isinstance(instance, MatchingInstance) else instance.bundles
    arrays = instance.extras | ({} if is_matching else {"bids": instance.bids})
    if is_sparse(matrix):
        arrays |= {name: np.asarray(getattr(matrix, name)) for name in _SPARSE}
    else:
        arrays["demand"] = matrix
    return {name: array for name, array in arrays.items() if isinstance(array, np.ndarray)}


def _instance(arrays: Arrays, integral: bool) -> Instance:
    keywords: dict[str, Any] = {name: array for name, array in arrays.items() if name not in _SPARSE}
    if "demand" not in arrays:
        *parts, shape = (arrays[name] for name in _SPARSE)
        keywords["demand" if "bids" in arrays else "rows"] = sparse_bundles(tuple(parts), tuple(shape))
    return (Instance if "bids" in arrays else MatchingInstance)(**keywords, integral=integral)
