"""Arrays of numbers: their type, the check on a user's, and their digest."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from olp_gym.support.errors import OLPError
from olp_gym.support.limits import MAX_MAGNITUDE

Array = NDArray[Any]


def record_type(**fields: Any) -> np.dtype:
    """A dtype whose fields are attributes of its items, in kernels and in Python."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)), align=True)


def checked_array(name: str, values: ArrayLike, *axes: str) -> Array:
    """A read-only float64 copy of `values`, which must be finite, not empty, and have one of the lists of `axes`."""
    shapes = " or ".join(f"({names})" for names in axes)
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise OLPError(f"{name} must be an array of numbers of shape {shapes}: {error}") from None
    if array.ndim not in [names.count(",") + 1 for names in axes] or array.size == 0:
        raise OLPError(f"{name} must have shape {shapes} and not be empty, got shape {array.shape}")
    if not (array.min() >= -MAX_MAGNITUDE and array.max() <= MAX_MAGNITUDE):
        place = np.argwhere(~(np.abs(array) <= MAX_MAGNITUDE))[0]
        value = array[tuple(place)]
        cause = "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else f"beyond ±{MAX_MAGNITUDE:g}"
        raise OLPError(f"{name}{place.tolist()} is {cause}: every number must be finite")
    array.setflags(write=False)
    return array


def digest(label: str, *arrays: Array) -> str:
    """A short digest of a label and the arrays' numbers."""
    return digest_of_parts(label, arrays)


def digest_of_parts(label: str, arrays: Iterable[Array]) -> str:
    """As `digest`, for arrays that need not all be in memory at once."""
    hasher = hashlib.sha256(label.encode())
    for array in arrays:
        hasher.update(np.ascontiguousarray(array, "<f8").data)
    return hasher.hexdigest()[:16]
