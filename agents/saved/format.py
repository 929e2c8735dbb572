"""A saved agent: a folder with `agent.json`, `weights.safetensors` and perhaps `network.onnx`.

Reading one runs no code from it.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from olp_gym.core import Layout, Problem, Rngs
from olp_gym.policies.recipe import CARD, CHECKPOINT, NETWORK, WEIGHTS
from olp_gym.sources.records import Record, is_recorded, is_related
from olp_gym.support import Array, NotApplicable, OLPError, write_atomically
from olp_gym.support.tensors import serialized

FORMAT = 4
"""The newest, for a network in ONNX. An agent is written in the oldest format that holds it."""
FORMAT_WITH_DOUBTS = 3
"""For a committee, and for the doubts of `agents.save`, which an older release must not pass over."""
_TRAINED_FORMAT = 2


@dataclass(frozen=True, eq=False)
class SavedAgent:
    """The `card` says what the agent is and how it was made. docs/training.md lists its entries."""

    card: dict[str, Any]
    weights: dict[str, Array]
    graph: bytes | None = None
    """The network as ONNX, if it is in that form."""

    @property
    def checksum(self) -> str:
        return _checksum(serialized(self.weights) + (self.graph or b""))

    def save(self, folder: Path) -> None:
        write_atomically(folder / WEIGHTS, serialized(self.weights))
        card = {"format": _TRAINED_FORMAT, **self.card, "weights_checksum": _checksum(serialized(self.weights))}
        if self.graph is not None:
            write_atomically(folder / NETWORK, self.graph)
            card["network_checksum"] = _checksum(self.graph)
        write_atomically(folder / CARD, json.dumps(card, indent=2) + "\n")


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def parse_agent(label: str, files: Mapping[str, bytes]) -> SavedAgent:
    """The agent in the content of its files."""
    try:
        card = json.loads(files[CARD])
        version = card["format"]
    except ValueError, TypeError, KeyError, RecursionError:
        raise OLPError(f"{label}: {CARD} is damaged: it must be a JSON object with a format") from None
    if version not in range(1, FORMAT + 1):
        raise OLPError(f"{label} has format {version!r}, and this release reads 1 to {FORMAT}: upgrade olp-gym")
    if _checksum(files[WEIGHTS]) != card.get("weights_checksum"):
        raise OLPError(f"{label}: {WEIGHTS} is damaged, or is not the one that {CARD} was saved with")
    graph = files.get(NETWORK, b"") if "network_checksum" in card else None
    if graph is not None and _checksum(graph) != card["network_checksum"]:
        raise OLPError(f"{label}: {NETWORK} is missing or damaged, or is not the one that {CARD} was saved with")
    try:
        weights = safetensors.numpy.load(files[WEIGHTS])
    except MemoryError:
        raise
    except Exception as error:
        raise OLPError(f"{label}: {WEIGHTS} is damaged: {error}") from None
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise OLPError(f"{label}: {WEIGHTS} holds numbers that are not finite")
    return SavedAgent(card, weights, graph)


def _plain(layout: Layout) -> Layout:
    """A bid with one option looks and acts as a plain bid does."""
    return replace(layout, options=0, matching=False) if layout.offers == 1 else layout


def is_among(problem: Problem, records: Iterable[Record]) -> bool:
    """Whether the problem is of one of the scenarios that a card records."""
    return any(is_recorded(record, problem.identities | {problem.key}) for record in records)


class Agent:
    """What the policies of all saved agents share: the check that a scenario fits, and what the agent knew of it."""

    knows = "distribution"

    def __init__(self, saved: SavedAgent, **options: str) -> None:
        self.saved, self.checksum = saved, saved.checksum
        self.parameters = {key: saved.card[key] for key in ("algorithm", "seed", "steps", "command")} | options
        self.overbooks = saved.card.get("overbooks") is True
        self._layout = saved.card["layout"] and Layout(**saved.card["layout"])
        self.scenario_records = [{"name": each["name"], "key": each["key"]} | each for each in saved.card["scenarios"]]

    def reset(self, problem: Problem, rngs: Rngs) -> None:
        if self._layout and _plain(self._layout) != _plain(problem.layout):
            raise NotApplicable(f"the agent was trained for {self._layout}, and the scenario has {problem.layout}")
        knows_it = any(is_related(record, problem.identities | {problem.key}) for record in self.scenario_records)
        self.knows = "distribution" if knows_it else "other-scenarios"
        self.problem = problem

    def act(self, observations: Array) -> Array:
        raise NotImplementedError


class Delegating:
    """Leaves each decision to the policy inside it, and shows that policy's prices as its own."""

    _policy: Any

    def act(self, observations: Array) -> Array:
        actions = self._policy.act(observations)
        self.prices = getattr(self._policy, "prices", None)
        return actions


def check_unused(folder: Path, resume: bool) -> None:
    """Refuse to train over an agent or a run."""
    if (folder / CHECKPOINT).exists():
        if not resume:
            raise OLPError(f"{folder} holds a training run already: pass --resume to go on with it, or another --out")
    elif (folder / CARD).exists():
        raise OLPError(f"{folder} holds an agent already: name another folder")
