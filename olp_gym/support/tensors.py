"""Named arrays in safetensors files: weights, checkpoints and saved allocators."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import safetensors.numpy

from olp_gym.support.arrays import Array


def serialized(arrays: Mapping[str, Array], metadata: dict[str, str] | None = None) -> bytes:
    """The content of a file. safetensors 0.8 copies memory as it lies, and would scramble an array not in C order."""
    return safetensors.numpy.save({name: np.asarray(array, order="C") for name, array in arrays.items()}, metadata)


def section(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    """The entries named `prefix/...`, without the prefix."""
    return {name.removeprefix(f"{prefix}/"): array for name, array in arrays.items() if name.startswith(f"{prefix}/")}


def arrays_of(tensors: dict[str, Any]) -> dict[str, Array]:
    """Copies of torch tensors."""
    return {name: np.array(tensor.detach().cpu().numpy()) for name, tensor in tensors.items()}
