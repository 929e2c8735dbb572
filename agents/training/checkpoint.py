"""A run's state after each round, in one file that is replaced atomically."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import safetensors.numpy

from agents.training.learner import State
from olp_gym.policies.recipe import CHECKPOINT
from olp_gym.support import OLPError, write_atomically
from olp_gym.support.tensors import section, serialized

FORMAT = 1


@dataclass
class Checkpoint:
    run: dict[str, Any]
    """What defines the run. Only the same run may resume it."""
    curve: list[tuple[int, float]] = field(default_factory=list)
    """The bids trained on and the validation score: before training, and after each round."""
    seconds: float = 0.0
    learner: State = field(default_factory=dict)
    best: State = field(default_factory=dict)
    """The weights with the best validation score."""

    def save(self, folder: Path) -> None:
        arrays = {f"{part}/{name}": array for part in ("learner", "best") for name, array in vars(self)[part].items()}
        facts = {"format": FORMAT, "run": self.run, "curve": self.curve, "seconds": self.seconds}
        write_atomically(folder / CHECKPOINT, serialized(arrays, {"checkpoint": json.dumps(facts)}))


def read_checkpoint(folder: Path, run: dict[str, Any], former_key: str | None = None) -> Checkpoint:
    """The folder's checkpoint, which must be of this `run`, or a new one if there is none."""
    path = folder / CHECKPOINT
    if not path.exists():
        return Checkpoint(run)
    try:
        facts = json.loads(safetensors.safe_open(path, "numpy").metadata()["checkpoint"])
        arrays = safetensors.numpy.load(path.read_bytes())
        stored = facts["run"] | {"format": facts["format"]}
    except MemoryError:
        raise
    except Exception as error:
        raise OLPError(f"{path} is damaged ({error}): delete it to train afresh") from None
    if former_key and stored.get("scenario") == former_key:
        stored["scenario"] = run["scenario"]
    for key, value in (run | {"format": FORMAT}).items():
        if stored.get(key) != value:
            raise OLPError(f"cannot resume {folder}: its run has {key} = {stored.get(key)}, and this one {value}")
    curve = [(steps, score) for steps, score in facts["curve"]]
    return Checkpoint(run, curve, facts["seconds"], section(arrays, "learner"), section(arrays, "best"))
